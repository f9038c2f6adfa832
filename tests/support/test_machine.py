import errno
import os
import stat

import pytest
from helpers import ENVIRONMENT, execute, python

import tdgl
from tdgl.support import limits, processor, writing


def test_each_kind_of_processor_has_its_own_kernels(tmp_path):
    kinds = []
    for flags in ("sse2 avx2", "avx2 sse2", "sse2 avx2 avx512f"):
        (tmp_path / "cpuinfo").write_text(f"processor : 0\nflags : {flags}\n")
        kinds.append(processor.kind(tmp_path / "cpuinfo"))
    assert kinds[0] == kinds[1] != kinds[2]

    program = "import tdgl, pyop2; print(pyop2.configuration['cache_dir'])"
    inherited = ENVIRONMENT | {"PYOP2_CACHE_DIR": f"{tmp_path}/{kinds[2]}"}
    used = execute(python("-c", program), env=inherited).stdout.strip()
    assert used == f"{tmp_path}/{processor.kind()}"


@pytest.mark.parametrize(
    ("groups", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("3:cpu:/other\n2:memory:/slurm/job_7", "memory/slurm/job_7/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_of_a_job_is_seen(tmp_path, groups, file):
    for name, text in (("proc/self/cgroup", groups), (f"sys/fs/cgroup/{file}", "123456\n")):
        writing.write_text(tmp_path / name, text)
    assert limits.machine_memory(tmp_path) == 123456


@pytest.mark.parametrize("number", [errno.EINVAL, errno.EIO])
def test_a_folder_that_cannot_be_flushed_is_no_failed_write(tmp_path, monkeypatch, number):
    def refusing(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", refusing)
    if number == errno.EIO:
        with pytest.raises(tdgl.StorageError):
            writing.write_text(tmp_path / "a", "kept")
    else:
        writing.write_text(tmp_path / "a", "kept")
        assert (tmp_path / "a").read_text() == "kept"
