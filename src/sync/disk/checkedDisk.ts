import type { Disk } from './disk';

/** The same disk, with `check` before each change. What the check throws, the call throws. */
export function checkedDisk(disk: Disk, check: () => Promise<void>): Disk {
  const checked =
    <Call extends unknown[], Result>(change: (...call: Call) => Promise<Result>) =>
    async (...call: Call): Promise<Result> => {
      await check();
      return change(...call);
    };
  return {
    root: disk.root,
    now: () => disk.now(),
    stat: (path) => disk.stat(path),
    followLink: (path) => disk.followLink(path),
    list: (path) => disk.list(path),
    read: (...call) => disk.read(...call),
    flushFolder: (path) => disk.flushFolder(path),
    write: checked(disk.write.bind(disk)),
    move: checked(disk.move.bind(disk)),
    makeFolder: checked(disk.makeFolder.bind(disk)),
    removeFile: checked(disk.removeFile.bind(disk)),
    removeFolder: checked(disk.removeFolder.bind(disk)),
  };
}
