import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;

/** The local disk as copyfs://, where a rename copies file by file and then deletes, as on S3A. */
public class CopyingFileSystem extends RawLocalFileSystem {
  private static final long NANOS_FOR_A_FILE = 30_000_000;

  @Override
  public URI getUri() {
    return URI.create("copyfs:///");
  }

  @Override
  public String getScheme() {
    return "copyfs";
  }

  /** The inherited status cannot load its permissions under another scheme. */
  @Override
  public FileStatus getFileStatus(Path path) throws IOException {
    FileStatus own = super.getFileStatus(path);
    return new FileStatus(
        own.getLen(), own.isDirectory(), 1, 1 << 25, own.getModificationTime(), own.getPath());
  }

  @Override
  public boolean rename(Path source, Path target) throws IOException {
    java.nio.file.Path from = pathToFile(source).toPath();
    java.nio.file.Path to = pathToFile(target).toPath();
    List<java.nio.file.Path> files = new ArrayList<>();
    try (Stream<java.nio.file.Path> all = Files.walk(from)) {
      all.filter(Files::isRegularFile).forEach(files::add);
    }
    Collections.shuffle(files);
    for (java.nio.file.Path file : files) {
      java.nio.file.Path copy = to.resolve(from.relativize(file));
      java.nio.file.Path upload = copy.resolveSibling(".upload.tmp");
      Files.createDirectories(copy.getParent());
      Files.copy(file, upload, StandardCopyOption.REPLACE_EXISTING);
      Files.move(upload, copy, StandardCopyOption.ATOMIC_MOVE);
      LockSupport.parkNanos(NANOS_FOR_A_FILE);
    }
    for (java.nio.file.Path file : files) {
      Files.delete(file);
      LockSupport.parkNanos(NANOS_FOR_A_FILE);
    }
    delete(source, true);
    return true;
  }
}
