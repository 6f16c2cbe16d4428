"""Sources at a network address: http, https, rtsp and srt, decoded by ffmpeg."""
