import os
import pickle
import shutil

import pytest

from ovua_feeder.common import caps
from ovua_feeder.errors import InputError
from ovua_feeder.model import files, read_model

LOAD = "new load.a kw=1"


@pytest.mark.parametrize(
    ("written", "file", "repaired"),
    [
        ("Redirect loads.dss", "loads.dss", False),
        ("Redirect sub\\loads.dss", "sub/loads.dss", False),
        ("Redirect .\\sub\\..\\loads.txt", "loads.txt", False),
        ('Redirect "my loads.dss"', "my loads.dss", False),
        ("compile (my loads.dss)", "my loads.dss", False),
        ("Redirect my loads.dss ! all of them", "my loads.dss", True),
        ("Redirect loads", "loads.dss", True),
        ("red SUB\\Loads.DSS", "sub/loads.dss", True),
        ("Redirect C:\\Users\\ana\\study\\sub\\loads.dss", "sub/loads.dss", True),
        ("Redirect \\\\nas\\share\\loads.dss", "loads.dss", True),
        ("Redirect /no/such/home/loads.dss", "loads.dss", True),
        ("Redirect cargas_são.dss", "cargas_sa\u0303o.dss", None),
        ("cd sub\nRedirect loads.dss", "sub/loads.dss", False),
        ('Set DataPath="D:\\gone"\nRedirect loads.dss', "loads.dss", True),
    ],
)
def test_a_path_is_found_however_it_is_written(kept, written, file, repaired):
    commands, codes = kept(written, {file: LOAD})
    assert commands == [LOAD]
    if repaired is not None and os.name == "posix":
        assert codes == ["path-repaired"] * repaired


def test_compile_stays_in_its_folder_and_redirect_comes_back(kept):
    tree = {"sub/a.dss": "", "sub/b.dss": "new load.inner", "b.dss": "new load.outer"}
    assert kept("Compile sub/a.dss\nRedirect b.dss", tree)[0] == ["new load.inner"]
    assert kept("Redirect sub/a.dss\nRedirect b.dss", tree)[0] == ["new load.outer"]


def test_a_missing_file_is_named_with_its_line_and_a_near_name(read):
    with pytest.raises(InputError, match=r'master.dss:2: .*"lods.dss".*Did you mean "loads.dss"'):
        read("Redirect lods.dss", {"loads.dss": LOAD})


def test_two_files_that_differ_only_in_case_are_not_guessed_between(read, tmp_path):
    (tmp_path / "Probe").touch()
    if (tmp_path / "probe").exists():
        pytest.skip("this file system ignores letter case")
    with pytest.raises(InputError, match="could be any of"):
        read("Redirect LOADS.dss", {"loads.dss": LOAD, "Loads.dss": ""})


def test_two_foreign_paths_never_become_one_file(read):
    with pytest.raises(InputError, match="would be loads"):
        read("Redirect C:\\summer\\loads.dss\nRedirect C:\\winter\\loads.dss", {"loads.dss": LOAD})


def test_a_loop_of_includes_is_spelt_out(read):
    with pytest.raises(InputError, match=r"b.dss:1: .*master.dss → a.dss → b.dss → a.dss"):
        read("Redirect a.dss", {"a.dss": "Redirect b.dss", "b.dss": "Compile a.dss"})


def test_include_depth_has_a_limit(read, kept):
    def chain(depth):
        return {f"{i}.dss": f"Redirect {i + 1}.dss" for i in range(1, depth)} | {
            f"{depth}.dss": LOAD
        }

    assert kept("Redirect 1.dss", chain(caps.INCLUDE_DEPTH))[0] == [LOAD]
    with pytest.raises(InputError, match="nested past the limit"):
        read("Redirect 1.dss", chain(caps.INCLUDE_DEPTH + 1))


def test_includes_that_double_at_each_level_are_stopped(read, monkeypatch):
    monkeypatch.setattr(files, "MOST_READS", 200)
    tree = {f"{i}.dss": f"Redirect {i + 1}.dss\n" * 2 for i in range(30)} | {"30.dss": ""}
    with pytest.raises(InputError, match="files read"):
        read("Redirect 0.dss", tree)


def test_a_huge_file_is_refused_unread(read, tmp_path):
    with (tmp_path / "big.dss").open("wb") as stream:
        stream.truncate(caps.MODEL_FILE_BYTES + 1)
    with pytest.raises(InputError, match=r"bytes in big\.dss is past the limit"):
        read("Redirect big.dss")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_on(read, tmp_path):
    os.mkfifo(tmp_path / "pipe.dss")
    with pytest.raises(InputError, match="no file"):
        read("Redirect pipe.dss")


@pytest.mark.parametrize(
    "prop",
    [
        "mult=(file=Data\\Day.CSV)",
        'mult=[File="data/day.csv" col=1 header=no]',
        "csvfile=data/day.csv",
        "csv='C:\\work\\data\\day.csv'",
    ],
)
def test_a_data_file_is_copied_as_plain_text_under_a_bare_name(read, prop):
    model = read(
        f"New Loadshape.s npts=2 {prop}", {"data/day.csv": "1\r\n2\r\n\r\n".encode("utf-16")}
    )
    ((name, content),) = model.data.items()
    assert content == b"1\n2\n"
    assert name in model.commands[1].text
    assert "day" not in model.commands[1].text.lower()


def test_a_binary_data_file_is_copied_as_it_is(read):
    content = b"\0\0\x80\x3f\r\n\0\0"
    model = read("New Loadshape.s npts=2 mult=(sng=a.sng)", {"a.sng": content})
    assert list(model.data.values()) == [content]


def test_decimal_commas_in_a_data_file_are_pointed_out(kept):
    _, codes = kept("New Loadshape.s npts=3 mult=(file=a.csv)", {"a.csv": "0,5\n0,7\n1,0\n"})
    assert codes == ["decimal-comma"]


def test_coordinates_are_gathered_and_a_missing_file_is_only_a_warning(read):
    model = read(
        "BusCoords xy.csv\nLatLongCoords ll.csv\nSetBusXY c y=6 x=5\nBusCoords gone.csv",
        {"xy.csv": "Bus,X,Y\nA, 1, 2 ! first\n", "ll.csv": "b;4,0;3"},
    )
    assert model.data[model.coordinates] == b"a,1.0,2.0\nb,3.0,4.0\nc,5.0,6.0\n"
    assert [w.code for w in model.warnings] == ["coordinates-missing"]


def test_the_digest_follows_the_circuit_and_not_the_folder_or_the_layout(write, tmp_path):
    script = "New Circuit.c\nNew Loadshape.s npts=1 mult=(file=a.csv)\n"
    first = read_model(write({"one/m.dss": script, "one/a.csv": "1"}))
    shutil.copytree(tmp_path / "one", tmp_path / "two")
    assert read_model(tmp_path / "two/m.dss") == pickle.loads(pickle.dumps(first))
    spaced = "! note\n" + script.replace("npts=", "  NP = ")
    assert read_model(write({"two/m.dss": spaced})).digest == first.digest
    write({"two/a.csv": "2"})
    assert read_model(tmp_path / "two/m.dss").digest != first.digest


@pytest.mark.parametrize(
    ("tree", "master"),
    [
        ({"feeder.txt": "New Circuit.c", "readme.txt": "A new circuit."}, "feeder.txt"),
        ({"go.dss": "Redirect SOURCE", "source.dss": "New Circuit.c"}, "go.dss"),
        ({"run.dss": "Compile (x_master.dss)", "x_master.dss": "New Circuit.c"}, "x_master.dss"),
        ({"Master.dss": "New Circuit.c", "Master-old.dss": "New Circuit.d"}, "Master.dss"),
        ({"dss/net.dss": "New object=Circuit.c", "notes.txt": ""}, "dss/net.dss"),
    ],
)
def test_a_folder_stands_for_its_master(write, tmp_path, tree, master):
    write(tree)
    assert read_model(tmp_path).warnings[0].message.startswith(f"{master} was taken")


@pytest.mark.parametrize(
    ("tree", "given", "code"),
    [
        ({"a.dss": "New Circuit.a", "b.dss": "New Circuit.b"}, "", "master-ambiguous"),
        ({"loads.dss": LOAD}, "", "no-master"),
        ({"loads.dss": LOAD}, "loads.dss", "no-circuit"),
        ({"loads.dss": LOAD}, "nothing.dss", "file-not-found"),
        ({"model.zip": b"PK\x03\x04\x14\0\0\0\x08\0 more of an archive"}, "model.zip", "not-text"),
    ],
)
def test_what_is_no_single_model_is_refused(write, tmp_path, tree, given, code):
    write(tree)
    with pytest.raises(InputError) as caught:
        read_model(tmp_path / given)
    assert caught.value.code == code
