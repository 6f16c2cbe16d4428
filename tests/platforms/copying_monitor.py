"""fftop, with a copy in `screen.bin` of what the monitor sends to its terminal.

Wine 8's console breaks up escape sequences, so the tests read the screen from the copy.
"""

from tui.cli import main
from tui.terminal.writer import TerminalWriter

send = TerminalWriter._send


def send_and_copy(link, data):
    count = send(link, data)
    with open("screen.bin", "ab") as copy:
        copy.write(data[:count])
    return count


if __name__ == "__main__":
    TerminalWriter._send = send_and_copy
    main()
