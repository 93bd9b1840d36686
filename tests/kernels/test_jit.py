from cartonist.kernels.proof import exact
from cartonist.problem import jit
from cartonist.problem.jit import compiling_aside, source_digest
from cartonist.solvers.auto.prover import warm_up_prover


def test_another_process_warms_up_only_what_is_not_cached(tmp_path, monkeypatch):
    warm_up_prover()
    (tmp_path / "aside.py").write_text(f"def touch():\n    open({str(tmp_path / 'called')!r}, 'w').close()\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    from aside import touch

    with compiling_aside(touch, exact.search):
        pass
    assert not (tmp_path / "called").exists()
    monkeypatch.setattr(jit, "_cache_root", lambda: tmp_path / "empty")
    with compiling_aside(touch, exact.search):
        pass
    assert (tmp_path / "called").exists()


def test_editing_a_kernel_renames_the_cache_of_its_callers(tmp_path):
    def digest(inner):
        folder = tmp_path / inner / "cartonist" / "kernels"
        (folder / "deep").mkdir(parents=True)
        (folder / "outer.py").write_text("from cartonist.kernels.middle import b\n")
        (folder / "middle.py").write_text("from cartonist.kernels.deep.inner import (\n    a,\n)\n")
        (folder / "deep" / "inner.py").write_text(f"a = {inner}\n")
        return source_digest("cartonist.kernels.outer", tmp_path / inner)

    assert digest("1") != digest("2")
