from dsp.findings.finding import Finding
from dsp.findings.summary import summary_lines


def offset(channel, level_db, is_fault=True):
    text = f"Channel {channel} has an offset of {level_db} dBFS"
    return Finding("offset", is_fault, channel, level_db=level_db, text=text)


def test_only_findings_with_the_same_figures_share_a_line():
    findings = [offset(1, -20), offset(2, -30), offset(3, -20), offset(12, -20)]
    assert summary_lines([*findings, offset(4, -50, False)]) == [
        "Each of channels 1, 3 and 12 has an offset of -20 dBFS",
        "Channel 2 has an offset of -30 dBFS",
        "note: Channel 4 has an offset of -50 dBFS",
    ]


def test_a_run_of_channels_is_a_range():
    findings = [offset(channel, -20) for channel in range(1, 9)]
    assert summary_lines(findings) == ["Each of channels 1 to 8 has an offset of -20 dBFS"]


def test_glitches_at_other_times_keep_their_own_lines():
    one = Finding("glitch", True, 1, 1, (0.5,), text="channel 1: a glitch at 0.5 s")
    other = Finding("glitch", True, 2, 1, (0.6,), text="channel 2: a glitch at 0.6 s")
    assert summary_lines([one, other]) == [one.text, other.text]
