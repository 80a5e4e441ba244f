"""A user has rights on INPUT, OUTPUT and the work folder, and on none of their parents."""

import getpass

import pytest
from py4j.protocol import Py4JJavaError

from eulerstr_spark import tour, verify
from tests.hadoop.graph import BUFFER_EDGES, leftovers

pytestmark = pytest.mark.hadoop


def folders_below(root: str) -> list[str]:
    return [f"{root}/in/edges", f"{root}/out/tour", f"{root}/tmp/work"]


def assert_parents_are_closed(spark, folders: list[str]) -> None:
    for folder in folders:
        parent = spark._jvm.org.apache.hadoop.fs.Path(folder).getParent()
        files = parent.getFileSystem(spark._jsc.hadoopConfiguration())
        with pytest.raises(Py4JJavaError, match=r"Access(Denied|Control)Exception"):
            files.listStatus(parent)
        with pytest.raises(Py4JJavaError, match=r"Access(Denied|Control)Exception"):
            files.create(parent.suffix("/file")).close()


def tour_and_replace(graph, folders: list[str], circuit_find: str) -> None:
    source, output, work = folders
    options = {"work_dir": work, "buffer_edges": BUFFER_EDGES}
    tour(source, output, circuit_find=circuit_find, start=0, **options)
    assert graph.assert_toured(output)["engine"] == "spark"
    tour(source, output, engine="local", start=1, overwrite=True, **options)
    assert graph.assert_toured(output)["options"]["start"] in (1, "1")
    assert verify(source, output)["steps"] == len(graph.edges)


def test_rights_on_three_folders_of_hdfs_suffice(servers, spark, graph, roots):
    folders = source, output, work = folders_below(roots["hdfs"])
    graph.upload(source)
    for folder in folders:
        servers.hdfs.make_folder(folder.rpartition("/")[0], permission="711")
    for folder in (output, work):
        servers.hdfs.make_folder(folder, owner=getpass.getuser())
    assert_parents_are_closed(spark, folders)

    tour_and_replace(graph, folders, "driver")

    assert leftovers(servers, roots, source, output) == []


@pytest.mark.usefixtures("spark")
def test_overwriting_keeps_the_acl_and_the_quotas_of_output(servers, graph, roots):
    source, output, _ = folders_below(roots["hdfs"])
    graph.upload(source)
    servers.hdfs.make_folder(f"{roots['hdfs']}/out", owner=getpass.getuser())
    tour(source, output, engine="local", start=0)
    entries = "user:analyst:r-x,default:user:analyst:r-x"
    servers.hdfs.call("PUT", output, "MODIFYACLENTRIES", aclspec=entries)
    servers.hdfs.call("PUT", output, "SETQUOTA", namespacequota=1000, storagespacequota=1 << 40)
    acl = servers.hdfs.ask(output, "GETACLSTATUS")

    tour(source, output, engine="local", start=1, overwrite=True)

    assert graph.assert_toured(output)["options"]["start"] in (1, "1")
    assert servers.hdfs.ask(output, "GETACLSTATUS") == acl
    usage = servers.hdfs.ask(output, "GETQUOTAUSAGE")
    assert (usage["quota"], usage["spaceQuota"]) == (1000, 1 << 40)


def test_rights_on_three_prefixes_of_s3_suffice(servers, sessions, graph, roots):
    folders = source, output, _ = folders_below(roots["s3"])
    graph.upload(source)
    spark = sessions.get(servers.add_s3_user(*folders))
    assert_parents_are_closed(spark, folders)

    tour_and_replace(graph, folders, "executors")

    assert leftovers(servers, roots, source, output) == []
