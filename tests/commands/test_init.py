import os
import subprocess
import sys
import zipfile

from atais.cli import main
from projects import CHECKOUT, Project, jobs_in


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_a_users_files_are_never_overwritten(tmp_path, capsys):
    copy = tmp_path / "copy"
    (copy / "config").mkdir(parents=True)
    (copy / "config/config.yaml").write_text("mine")
    (copy / "Snakefile").symlink_to(tmp_path / "not_there")

    assert main(["init", str(copy)]) == 0
    assert (copy / "config/config.yaml").read_text() == "mine"
    assert (copy / "Snakefile").is_symlink()
    assert not (tmp_path / "not_there").exists()
    assert (copy / "config/sine.yaml").read_bytes() == (CHECKOUT / "config/sine.yaml").read_bytes()
    assert "config/config.yaml" in capsys.readouterr().out


def test_a_file_in_a_folders_place_is_refused_before_anything_is_written(tmp_path, capsys):
    (tmp_path / "workflow").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "workflow: this is a file" in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["workflow"]


def test_the_wheel_carries_the_whole_workflow(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, CHECKOUT], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    installed = {"PYTHONPATH": str(tmp_path / "site")}

    # Far from any checkout, the package can only take the copy that it carries.
    init = [sys.executable, "-m", "atais", "init", "from_wheel"]
    subprocess.run(init, cwd=tmp_path, env=os.environ | installed, check=True)
    assert main(["init", str(tmp_path / "from_checkout")]) == 0
    assert contents(tmp_path / "from_wheel") == contents(tmp_path / "from_checkout")
    output = Project(tmp_path / "from_wheel").run("--dry-run", **installed)
    assert "flare_as_run/atais/three_flares" in jobs_in(output, "fit")
