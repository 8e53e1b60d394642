import { createHash, randomBytes, randomInt } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname, uptime } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { systemCodeOf } from '../../drive/errors';
import { l10n } from '../../drive/l10n';
import { joinPath } from '../../drive/paths';
import { checkedDisk } from '../disk/checkedDisk';
import type { Disk, DiskEntry } from '../disk/disk';
import { SyncError } from '../status';
import { LOCK_FOLDER } from './layout';

// Each contender makes an empty file named after itself, then looks for living rivals. Nobody ever
// removes a living owner's file, so two that take over from a crashed one cannot both win.

const ATTEMPTS = 3;
const HEARTBEAT_MS = 10_000;
/** After this many missed heartbeats, an owner is silent. */
const MISSED_BEATS = 9;
const HOST = createHash('sha256')
  .update(hostname() + pidNamespace())
  .digest('hex')
  .slice(0, 8);
const UNKNOWN_START = '0';

const heldHere = new Set<string>();

export interface FolderLock {
  /** The folder's disk, which refuses every change once the lock is lost. */
  readonly disk: Disk;
  /** Fails with `busy` if another process has taken the lock over, as it may while we sleep. */
  readonly check: () => Promise<void>;
  readonly release: () => Promise<void>;
}

/** Fails with `busy` while another process has it. */
export async function lockFolder(disk: Disk, heartbeatMs = HEARTBEAT_MS): Promise<FolderLock> {
  const start = startOf(process.pid) ?? UNKNOWN_START;
  const name = [HOST, process.pid, start, randomBytes(4).toString('hex')].join('-');
  const path = joinPath(LOCK_FOLDER, name);
  const touch = (mustExist: boolean): Promise<unknown> =>
    disk.write(path, [], { volatile: true, modified: disk.now(), mustExist });
  const withdraw = async (): Promise<void> => {
    heldHere.delete(name);
    // A file that stays behind belongs to nobody, and the next owner clears it.
    await disk.removeFile(path).catch(() => undefined);
  };

  for (let attempt = 1; ; attempt++) {
    let rival: string | undefined;
    try {
      heldHere.add(name);
      await touch(false);
      rival = await findRival(disk, name, heartbeatMs);
    } catch (error) {
      await withdraw();
      throw error;
    }
    if (rival === undefined) break;
    await withdraw();
    if (attempt === ATTEMPTS) {
      const owner = rival.startsWith(HOST)
        ? l10n.t('process {0}', rival.split('-')[1] ?? '?')
        : l10n.t('another computer');
      throw new SyncError('busy', l10n.t('{0} is already being synced by {1}.', disk.root, owner));
    }
    await setTimeout(randomInt(10, 80));
  }

  // Whoever takes over removes our file, so a heartbeat must never bring it back.
  const beat = (): void => void touch(true).catch(() => undefined);
  const heartbeat = setInterval(beat, heartbeatMs).unref();
  const check = async (): Promise<void> => {
    if (await disk.stat(path)) return;
    const message = l10n.t('This process no longer owns {0}. Another may sync it now.', disk.root);
    throw new SyncError('busy', message);
  };
  const release = (): Promise<void> => {
    clearInterval(heartbeat);
    return withdraw();
  };
  return { disk: checkedDisk(disk, check), check, release };
}

async function findRival(
  disk: Disk,
  own: string,
  heartbeatMs: number,
): Promise<string | undefined> {
  for (const entry of await disk.list(LOCK_FOLDER)) {
    if (entry.name === own) continue;
    const path = joinPath(LOCK_FOLDER, entry.name);
    const isAlive = lifeOf(entry, disk.now(), MISSED_BEATS * heartbeatMs);
    if (isAlive ?? (await beatsAgain(disk, path, entry, heartbeatMs))) return entry.name;
    await disk.removeFile(path).catch(() => undefined);
  }
  return undefined;
}

/** Tells an owner that has just woken from sleep from a stranger that has got a crashed one's id. */
async function beatsAgain(
  disk: Disk,
  path: string,
  before: DiskEntry,
  heartbeatMs: number,
): Promise<boolean> {
  await setTimeout(1.5 * heartbeatMs);
  const stat = await disk.stat(path);
  return stat !== undefined && stat.mtime !== before.stat?.mtime;
}

/** Whether the owner is alive. Undefined if only a further heartbeat can tell. */
function lifeOf({ name, stat }: DiskEntry, now: number, silentMs: number): boolean | undefined {
  const [, host, pidText, start] = /^(\w{8})-([1-9]\d*)-(\d+)-\w{8}$/.exec(name) ?? [];
  if (host === undefined) return false;
  const age = now - (stat?.mtime ?? now);
  // Another computer's processes cannot be seen through a shared disk; its heartbeat can.
  // A beat from the future was made by another clock, or before ours was set back.
  if (host !== HOST) return age < -silentMs ? undefined : age < silentMs;
  const pid = Number(pidText);
  if (pid === process.pid) return heldHere.has(name);
  if (age > uptime() * 1000) return false;
  if (start !== UNKNOWN_START) return startOf(pid) === start;
  return exists(pid) && (Math.abs(age) < silentMs || undefined);
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCodeOf(error) === 'EPERM';
  }
}

/** On Linux: when the process started, which tells it from a later one with the same id. */
function startOf(pid: number): string | undefined {
  try {
    const line = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? undefined : fields[19];
  } catch {
    return undefined;
  }
}

/** A sandbox such as Flatpak has the computer's name, and process ids of its own. */
function pidNamespace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    return '';
  }
}
