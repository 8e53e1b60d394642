import type { Disk } from './disk';

/** The same disk, with `check` before each change of a path. What it throws, the call throws. */
export function checkedDisk(disk: Disk, check: (path: string) => Promise<void>): Disk {
  const checked =
    <Rest extends unknown[], Result>(change: (path: string, ...rest: Rest) => Promise<Result>) =>
    async (path: string, ...rest: Rest): Promise<Result> => {
      await check(path);
      return change(path, ...rest);
    };
  return {
    root: disk.root,
    now: () => disk.now(),
    stat: (path) => disk.stat(path),
    followLink: (path) => disk.followLink(path),
    list: (path) => disk.list(path),
    isMountPoint: (path) => disk.isMountPoint(path),
    mountPoints: () => disk.mountPoints(),
    read: (...call) => disk.read(...call),
    flushFolder: (path) => disk.flushFolder(path),
    write: checked((...call: Parameters<Disk['write']>) => disk.write(...call)),
    move: checked((...call: Parameters<Disk['move']>) => disk.move(...call)),
    setAccess: checked((...call: Parameters<Disk['setAccess']>) => disk.setAccess(...call)),
    makeFolder: checked((...call: Parameters<Disk['makeFolder']>) => disk.makeFolder(...call)),
    removeFile: checked((...call: Parameters<Disk['removeFile']>) => disk.removeFile(...call)),
    removeFolder: checked((...call: Parameters<Disk['removeFolder']>) =>
      disk.removeFolder(...call),
    ),
  };
}
