"""Overlapping changes to a setting of the whole process leave it as it was."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

from rankgl._support.shared_setting import SharedSetting


def test_the_thread_that_ends_last_does_not_restore_the_first_ones_change():
    process = {"threads": 8}
    setting = SharedSetting(lambda: patch.dict(process, threads=1))
    later = setting.changed_if(True)
    with ThreadPoolExecutor(1) as other:
        with setting.changed_if(True):
            other.submit(later.__enter__).result()
            assert process == {"threads": 1}
        other.submit(later.__exit__, None, None, None).result()
    assert process == {"threads": 8}
