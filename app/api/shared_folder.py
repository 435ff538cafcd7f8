"""The temporary folder in which the processes of one `serve` share their counts."""

import os
import stat
from pathlib import Path

from tailwatch.problems import Unavailable


def require_folder(folder: Path) -> None:
    """Make the folder again if a cleaner has removed it, or raise `Unavailable`.

    Anyone may take a free name in the temporary folder, so what stands there is used
    only if it is a folder of our own.
    """
    try:
        if not os.path.lexists(folder):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.lstat()
    except OSError as error:
        raise Unavailable(
            f"The API's temporary folder cannot be made again: {error.strerror}."
        ) from None
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid():
        raise Unavailable(
            "Something else has taken the place of the API's temporary folder. "
            "The operator must restart the service."
        )
