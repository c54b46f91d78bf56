import pickle

from groundstation.problems import InputError
from groundstation.sentences import CliOption, Sentence, joined, worded

NAMES = {"--imu": "the IMU field", "--rate": "the rate field"}
CURE = Sentence(
    "Give ", CliOption("--imu", "RAW_IMU"), ", ", CliOption("--rate"), " or ", CliOption("--end"), "."
)


def test_a_sentence_reads_as_flags_and_each_front_end_gets_its_own_names():
    assert CURE == "Give --imu RAW_IMU, --rate or --end."
    assert worded(CURE, NAMES) == "Give RAW_IMU as the IMU field, the rate field or --end."


def test_text_that_only_looks_like_a_flag_is_left_alone():
    text = joined("Cannot read a --rate.tlog.", "", CURE)
    assert worded(text, NAMES) == f"Cannot read a --rate.tlog. {worded(CURE, NAMES)}"


def test_the_options_survive_an_error_that_comes_from_another_process():
    error = pickle.loads(pickle.dumps(InputError(CURE)))
    assert worded(str(error), NAMES) == worded(CURE, NAMES)
