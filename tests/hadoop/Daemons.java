import java.io.File;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.server.datanode.DataNode;
import org.apache.hadoop.hdfs.server.namenode.NameNode;
import org.apache.hadoop.metrics2.lib.DefaultMetricsSystem;
import org.apache.hadoop.service.Service;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.nodemanager.NodeManager;
import org.apache.hadoop.yarn.server.resourcemanager.ResourceManager;

/**
 * Runs several of Hadoop's daemons in one JVM, which starts faster than a JVM for each.
 *
 * <p>Each argument is a file of settings for one daemon, such as datanode-1.xml. Its name says which
 * daemon it is. The settings that all share are on the class path.
 */
public class Daemons {
  public static void main(String[] files) throws InterruptedException {
    // Two daemons of a kind would otherwise clash over the names of their metrics.
    DefaultMetricsSystem.setMiniClusterMode(true);
    try {
      for (String file : files) {
        Configuration conf = new YarnConfiguration(new HdfsConfiguration());
        conf.addResource(new Path(file));
        start(new File(file).getName().split("[-.]")[0], conf);
      }
    } catch (Throwable error) {
      // The threads of the daemons that did start would keep the JVM alive.
      error.printStackTrace();
      Runtime.getRuntime().halt(1);
    }
    Thread.currentThread().join();
  }

  private static void start(String daemon, Configuration conf) throws Exception {
    switch (daemon) {
      case "namenode" -> {
        if (!new File(conf.get("dfs.namenode.name.dir"), "current").exists()) {
          NameNode.format(conf);
        }
        NameNode.createNameNode(new String[0], conf);
      }
      case "datanode" -> DataNode.createDataNode(new String[0], conf);
      case "resourcemanager" -> start(new ResourceManager(), conf);
      case "nodemanager" -> start(new NodeManager(), conf);
      default -> throw new IllegalArgumentException("no such daemon: " + daemon);
    }
  }

  private static void start(Service service, Configuration conf) {
    service.init(conf);
    service.start();
  }
}
