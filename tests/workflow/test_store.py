"""What is stored comes back as it was."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from rgcstim.core import store

ARRAYS = arrays.arrays(
    st.sampled_from(["?", "u1", "i2", "i8", "f4", ">f8"]),
    arrays.array_shapes(min_side=0, max_side=3),
)
ROWS = st.tuples(st.sampled_from([None, "", "ON", "µ=1"]), st.floats(), st.booleans())


@given(st.lists(ARRAYS, max_size=4), st.lists(ROWS, max_size=5))
def test_arrays_and_frames_of_any_kind_come_back_alike(tmp_path_factory, some, rows):
    path = tmp_path_factory.getbasetemp() / "stored.h5"
    frame = pd.DataFrame([("a", 0.0, True), *rows], columns=["text", "number", "flag"])
    named = {f"a/{k}": array.T for k, array in enumerate(some)}
    store.write(path, parts=named | {"frame": frame}, plain=["array", 1])
    found = store.read(path)
    pd.testing.assert_frame_equal(found["parts"].pop("frame"), frame)
    assert found["plain"] == ["array", 1] and list(found["parts"]) == list(named)
    for name, array in found["parts"].items():
        np.testing.assert_array_equal(array, named[name], strict=True)
        assert array.flags.aligned and array.flags.writeable


def test_the_sweeps_of_several_recordings_stay_apart(tmp_path):
    recordings = [[np.arange(3.0), np.arange(5.0)], [np.ones(2, np.float32)]]
    store.write(tmp_path / "sweeps.h5", each=({"sweeps": sweeps} for sweeps in recordings))
    found = [each["sweeps"] for each in store.read(tmp_path / "sweeps.h5")["each"]]
    np.testing.assert_equal(found, recordings)
