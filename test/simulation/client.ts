import type { Drive } from '../../src/drive/drive';
import { nameKey } from '../../src/drive/names';
import { nameOf } from '../../src/drive/paths';
import { FolderSync } from '../../src/sync/folderSync';
import { account } from '../sync/support/device';
import { MemoryDisk } from '../sync/support/memoryDisk';
import type { Relay } from '../sync/support/relay';
import type { Ledger } from './ledger';

const TRAITS = {
  linux: {},
  windows: { ignoresCase: true },
  mac: { ignoresCase: true, decomposes: true },
};

/** Two files are enough, so that small trees meet holds. As in earnest, the tree's size counts. */
const massRule = (count: number, total: number) => count >= 2 && count * 3 > total;

export interface Line {
  drive: Drive;
  relay: Relay;
  signIn(): Promise<Drive>;
  /** A token that works once is gone with the reply that held its successor. */
  lostSignIn?: boolean;
}

/** One simulated computer: the real engine on a disk in memory. */
export class Client {
  readonly disk: MemoryDisk;
  engine!: FolderSync;
  isSyncing = false;
  events = 0;
  /** The disk after the last pass in which nothing went wrong. */
  private lastCalm: Record<string, string> = {};

  constructor(
    readonly index: number,
    platform: keyof typeof TRAITS,
    readonly line: Line,
    private readonly remote: string,
    private readonly ledger: Ledger,
    private readonly trace: (line: string) => void,
  ) {
    this.disk = new MemoryDisk(TRAITS[platform]);
    this.boot();
  }

  boot() {
    const { disk, line, remote, index } = this;
    const options = { disk, drive: line.drive, pairing: { account, remote }, device: `PC${index}` };
    // One transfer at a time keeps the order of requests the same in a replay.
    this.engine = new FolderSync({ ...options, massRule, timeScale: 0, parallelTransfers: 1 });
    this.engine.onActivity(({ kind, path, detail = '' }) => {
      this.events++;
      this.trace(`    ${index}: ${kind} ${path} ${detail}`);
      if (kind === 'conflict' || kind === 'kept')
        this.excuseWithin(kind === 'kept' ? path : detail);
    });
  }

  /** As the user is told to, but only where a lost reply has made it necessary. */
  async signInIfNeeded() {
    const { line, engine } = this;
    if (!line.lostSignIn || engine.status.problem?.kind !== 'signedOut') return;
    await engine.release();
    [line.drive, line.lostSignIn] = [await line.signIn(), false];
    this.boot();
  }

  tree() {
    const entries = Object.entries(this.disk.user.tree());
    return Object.fromEntries(entries.map(([path, content]) => [path.normalize('NFC'), content]));
  }

  /**
   * After a pass that was cut, nobody can know whether a file in flight had arrived. Sync then keeps
   * the file, even if someone has deleted it since.
   */
  excuseInFlight(tree = this.tree()) {
    for (const [path, content] of Object.entries(tree)) {
      if (this.lastCalm[path] !== content) this.ledger.excuse(content);
    }
  }

  /** Twin names can arise from a race, and an empty file can look like a power cut's by chance. */
  followAdvice() {
    const paths = Object.keys(this.disk.user.tree()).map((path) => `/${path.replace(/\/$/, '')}`);
    for (const { path, reason } of this.engine.status.skipped) {
      if (!/only in its encoding|Rename one|Save it again/.test(reason)) continue;
      const twins = paths.filter((other) => nameKey(other) === nameKey(path));
      const twin = twins.find((other) => nameOf(other) === nameOf(path)) ?? twins[0];
      if (twin === undefined) continue;
      if (reason.includes('Save it again')) return this.disk.user.write(twin, '');
      this.excuseWithin(twin.normalize('NFC'));
      this.trace(`${this.index}: rename the twin ${twin}`);
      return this.disk.user.move(twin, `${twin} twin${this.events}`);
    }
  }

  markCalm() {
    this.lastCalm = this.tree();
  }

  private excuseWithin(top: string) {
    const tree = { ...this.lastCalm, ...this.tree() };
    for (const [path, content] of Object.entries(tree)) {
      if (`/${path}/`.startsWith(`${top}/`)) this.ledger.excuse(content);
    }
  }
}
