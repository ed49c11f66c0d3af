"""`python -m solvers.verify FILE ...`: exits with 0 only if every certificate holds."""

import argparse
import io
import signal
import sys

from solvers.certificate.check import verify_certificate
from solvers.certificate.file import MAX_GIGABYTES, MAX_SECONDS, CertificateError


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m solvers.verify",
        description="Check a certificate, and say what it proves.",
    )
    parser.add_argument("files", nargs="+", metavar="file", help="a certificate, a .npz file")
    parser.add_argument(
        "--max-gigabytes",
        type=float,
        default=MAX_GIGABYTES,
        help="the most memory that the check may take (default: %(default)g)",
    )
    parser.add_argument(
        "--max-seconds",
        type=float,
        default=MAX_SECONDS,
        help="the most time that the check of one file may take (default: %(default)g)",
    )
    parser.add_argument(
        "--threads", type=int, default=1, help="the most cores that it may use (default: 1)"
    )
    arguments = parser.parse_args()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names, under an ASCII locale
    code = 0
    for path in arguments.files:
        if len(arguments.files) > 1:
            print(f"{path!r}:", flush=True)
        try:
            claim = verify_certificate(
                path, arguments.max_gigabytes, arguments.max_seconds, arguments.threads
            )
            print(f"Accepted.\n{claim}", flush=True)
        except CertificateError as error:
            print(f"Refused: {error}", file=sys.stderr)
            code = 1
    return code


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # there is nothing to save
    sys.exit(main())
