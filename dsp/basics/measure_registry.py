"""The measures that --measure offers, in the order of a log's columns.

Each is given as the import path of its class, so that settings and --help need not load it.
"""

MEASURES = {
    "pitch": "dsp.measures.pitch.PitchTracker",
    "distortion": "dsp.measures.distortion.DistortionMeter",
    "loudness": "dsp.measures.loudness.LoudnessMeter",
    "transfer": "dsp.measures.transfer.TransferMeter",
    "levels": "dsp.measures.levels.SoundLevelMeter",
    "findings": "dsp.measures.findings.FindingsMeter",
}
