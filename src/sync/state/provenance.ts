import { createHash } from 'node:crypto';
import { ROOT } from '../../drive/paths';
import type { AccountConfig } from '../../drive/service';
import type { Disk, Stat } from '../disk/disk';
import { DamagedState, readJournal } from './journal';
import { JOURNAL_FILE } from './layout';
import { pairKey, type Pairing } from './pairing';
import { parseHeader, type Binding } from './records';
import type { PairSettings } from './settings';

/** The top folder of a disk has one of the first inodes, the same on every such disk. */
const LAST_WELL_KNOWN_INODE = 256;

class EnoughRead extends Error {}

/** Stands for all that decides where a secret goes, and whom TLS trusts. */
export function digestOfGiven(account: AccountConfig, { ca }: PairSettings): string {
  const options = Object.entries(account.options).sort(([a], [b]) => (a < b ? -1 : 1));
  const given = JSON.stringify([account.service, account.url, options, ca ?? null]);
  return createHash('sha256').update(given).digest('hex');
}

/**
 * Whether the user has given this account and these certificates for this very folder. Otherwise
 * they may have come with a copy, an archive or a clone, and must decide nothing.
 */
export async function wasGivenHere(
  disk: Disk,
  pairing: Pairing,
  settings: PairSettings,
): Promise<boolean> {
  const [root, binding] = [await disk.stat(ROOT), await storedBinding(disk)];
  if (!root || !binding?.pair.startsWith(`${pairKey(pairing)} `)) return false;
  // Version 0.1.0 wrote no digest.
  const digest = digestOfGiven(pairing.account, settings);
  return (binding.given ?? digest) === digest && isBoundTo(binding, disk.root, root);
}

/** All three facts must match, or two of which one is beyond the guess of whoever made a copy. */
function isBoundTo({ path, inode, birth }: Binding, here: string, root: Stat): boolean {
  const [samePath, sameInode] = [path === here, inode === root.inode];
  const matches = Number(samePath) + Number(sameInode) + Number(birth === root.birth);
  if (matches !== 2) return matches === 3;
  if (sameInode && inode > LAST_WELL_KNOWN_INODE) return true;
  // Some disks keep no birth time. Outside Linux, unpacking an archive can set it.
  return birth === root.birth && birth > 0 && (sameInode || process.platform === 'linux');
}

async function storedBinding(disk: Disk): Promise<Binding | undefined> {
  if ((await disk.stat(JOURNAL_FILE))?.kind !== 'file') return undefined;
  let binding: Binding | undefined;
  await readJournal(disk, (record) => {
    binding = parseHeader(record).binding;
    throw new EnoughRead();
  }).catch((error: unknown) => {
    if (!(error instanceof EnoughRead || error instanceof DamagedState)) throw error;
  });
  return binding;
}
