import { hostname } from 'node:os';
import type { Drive } from '../drive/drive';
import { l10n } from '../drive/l10n';
import type { Reconciler, ReconcilerContext } from '../drive/reconciler';
import type { Disk } from './disk/disk';
import type { MassRule } from './guard/brake';
import type { Binding } from './state/records';
import { pairKey, type Pairing } from './state/pairing';
import { ROOT } from '../drive/paths';
import { SyncError } from './status';

export interface SyncOptions {
  readonly disk: Disk;
  readonly pairing: Pairing;
  readonly drive: Drive;
  /** Honour `.gitignore` files as well, or not, whatever the pair's settings say. */
  readonly useGitignore?: boolean;
  /** The cap on recovery copies. */
  readonly recoveryBytes?: number;
  /** Goes into the names of conflict copies. Default: the host name. */
  readonly device?: string;
  /** Files with unsaved text in an editor, relative to the folder. Sync leaves them alone. */
  readonly unsavedFiles?: () => readonly string[];
  readonly parallelTransfers?: number;
  /** Which deletions are held, in place of the usual rule. */
  readonly massRule?: MassRule;
  /** Multiplies every wait. */
  readonly timeScale?: number;
}

export function deviceOf({ device = hostname().split('.')[0] ?? '' }: SyncOptions): string {
  return device.replace(/[^\p{L}\p{N}_-]/gu, '').slice(0, 24) || l10n.t('this computer');
}

export async function bindingOf({ disk, drive, pairing }: SyncOptions): Promise<Binding> {
  const stat = await disk.stat(ROOT);
  if (stat?.kind !== 'folder') throw rootMissing(disk);
  const pair = `${pairKey(pairing)} ${drive.hashing.name}`;
  return { pair, path: disk.root, inode: stat.inode, birth: stat.birth };
}

export function rootMissing({ root }: Disk): SyncError {
  const message = l10n.t(
    '{0} is missing, or is not the folder that was synced. Is its disk connected?',
    root,
  );
  return new SyncError('rootMissing', l10n.t('{0} Nothing was deleted.', message));
}

export async function reconcilerFor(drive: Drive, context: ReconcilerContext): Promise<Reconciler> {
  if (drive.reconciler) return drive.reconciler(context);
  const { createThreeWayReconciler } = await import('./threeWay');
  return createThreeWayReconciler(drive, context);
}
