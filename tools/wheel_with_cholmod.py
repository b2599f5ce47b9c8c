"""Build an sdist, a wheel from it, and in wheelhouse/ that wheel with CHOLMOD and its licences.

auditwheel copies in the libraries. Their licences come from the Debian packages that own them.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

NOTICE = """\
gmrf's own code is under the BSD 2-Clause licence. This wheel also carries the libraries below,
each under the terms in the file named for its package. CHOLMOD's Supernodal, Modify and MatrixOps
modules are under the GNU General Public License, so the wheel as a whole may be passed on only
under the GPL's terms, which include offering the source. The libraries are unmodified Debian
builds, and `apt-get source NAME=VERSION` fetches the source that is named beside each.

"""


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def module(*arguments):
    return output(sys.executable, "-m", *arguments)


def add_licences(unpacked, originals):
    """Write the licence of each copied library. `originals` are the system's own files."""
    (metadata,) = unpacked.glob("*.dist-info")
    folder = metadata / "licenses" / "bundled"
    folder.mkdir(parents=True)
    by_name = {path.name: path for path in originals}
    lines = []
    for library in sorted(unpacked.glob("gmrf.libs/*")):
        original = by_name[re.sub(r"-[0-9a-f]{8}(?=\.)", "", library.name)]
        package = output("dpkg-query", "--search", str(original)).split(":")[0]
        source = output("dpkg-query", "-W", "-f", "${source:Package}=${source:Version}", package)
        terms = Path("/usr/share/doc", package, "copyright").read_text("utf-8")
        (folder / package).write_text(terms, "utf-8")
        for text in Path("/usr/share/common-licenses").iterdir():
            if str(text) in terms:
                shutil.copy(text, folder)
        lines.append(f"{library.name}: package {package}, source {source}\n")
    (folder / "NOTICE").write_text(NOTICE + "".join(lines), "utf-8")


def main():
    if not shutil.which("dpkg-query"):
        sys.exit("make wheel takes the libraries' licences from dpkg: run it on Debian or Ubuntu.")
    for folder in ("dist", "wheelhouse"):
        shutil.rmtree(folder, ignore_errors=True)
        Path(folder).mkdir()
    print("==> Building the sdist, and a wheel from it", flush=True)
    module("build", "--outdir", "dist")
    (plain,) = Path("dist").glob("*.whl")
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        module("wheel", "unpack", "--dest", work / "plain", plain)
        (binding,) = work.glob("plain/*/gmrf/linalg/_cholmod*.so")
        originals = [Path(p).resolve() for p in re.findall(r"=> (/\S+)", output("ldd", binding))]
        print("==> Copying in CHOLMOD, what it links to, and their licences", flush=True)
        module("auditwheel", "repair", "--wheel-dir", work, plain)
        module("wheel", "unpack", "--dest", work / "whole", *work.glob("*.whl"))
        (unpacked,) = work.glob("whole/*")
        add_licences(unpacked, originals)
        module("wheel", "pack", "--dest-dir", "wheelhouse", unpacked)
    print("==> Built", *Path("wheelhouse").glob("*.whl"))


if __name__ == "__main__":
    main()
