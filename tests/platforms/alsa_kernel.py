"""Debian's kernel, unpacked and given a boot archive that mounts this machine's files."""

import re
import shutil
import subprocess

from tests.support.tools import ROOT, which

FOLDER = ROOT / ".venv/platforms/alsa"
UNPACKED = FOLDER / "unpacked"
BOOT_ARCHIVE = FOLDER / "boot.cpio"
TOOLS = ("apt-get", "apt-cache", "dpkg-deb", "depmod", "modprobe", "cpio")
FILE_SHARING_MODULES = ("virtio_pci", "9pnet_virtio", "9p")

# The kernel hands `script` over from its command line.
INIT = """#!/busybox sh
for module in /modules/*; do /busybox insmod $module; done
/busybox mount -t 9p -o ro,trans=virtio,cache=loose,msize=262144 host /host
/busybox mount -t devtmpfs none /host/dev
exec /busybox chroot /host /bin/bash $script
"""


def _output(tool, *arguments, **options):
    command = [which(tool), *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def kernel_image():
    return next(UNPACKED.glob("boot/vmlinuz-*"))


def _unpack_packages():
    dependencies = _output("apt-cache", "depends", "linux-image-amd64", text=True)
    kernel_package = re.search(r"linux-image-\d\S+", dependencies)[0]
    _output("apt-get", "download", kernel_package, "busybox-static", cwd=FOLDER)
    for package in FOLDER.glob("*.deb"):
        _output("dpkg-deb", "--extract", package, UNPACKED)
        package.unlink()
    if not (UNPACKED / "lib").exists():  # later releases of Debian keep modules under /usr
        (UNPACKED / "lib").symlink_to("usr/lib")


def _write_boot_archive():
    release = kernel_image().name.removeprefix("vmlinuz-")
    _output("depmod", "--basedir", UNPACKED, release)
    where = "--dirname", UNPACKED, "--set-version", release
    plan = _output("modprobe", *where, "--show-depends", "--all", *FILE_SHARING_MODULES, text=True)
    modules = dict.fromkeys(re.findall(r"^insmod (\S+)", plan, re.MULTILINE))
    tree = FOLDER / "boot"
    for name in ("modules", "host"):
        (tree / name).mkdir(parents=True)
    for order, module in enumerate(modules):
        shutil.copy(module, tree / f"modules/{order:02}.ko")
    shutil.copy(next(UNPACKED.glob("**/bin/busybox")), tree)
    (tree / "init").write_text(INIT)
    (tree / "init").chmod(0o755)
    names = "\n".join(str(path.relative_to(tree)) for path in sorted(tree.rglob("*")))
    archive = _output("cpio", "--create", "--format=newc", input=names.encode(), cwd=tree)
    BOOT_ARCHIVE.write_bytes(archive)


def prepare_kernel():
    """Fetch and unpack it, unless that has been done. Nothing is installed."""
    if BOOT_ARCHIVE.exists():
        return
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    _unpack_packages()
    _write_boot_archive()
