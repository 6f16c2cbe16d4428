"""Analysis without the monitor: of a span, of a log's intervals, of a sweep or a calibrator."""
