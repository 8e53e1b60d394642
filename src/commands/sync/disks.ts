import * as vscode from 'vscode';
import { answered } from '../../accounts/prompts';
import { plainLabel } from '../../accounts/text';
import type { Parts } from '../../fsProvider/parts';
import { missingDisks } from '../../sync/mounts/missing';
import { foldersFrom, type SyncInput } from './arguments';

/** For a disk that was mounted inside a synced folder, and will not come back. */
export async function forgetDisk(parts: Parts, input: SyncInput): Promise<void> {
  const all = foldersFrom(parts, input).flatMap((folder) =>
    missingDisks(folder.status.skipped).map((path) => {
      const place = folder.localUri(path).fsPath;
      return { folder, path, place, label: plainLabel(place) };
    }),
  );
  const named = all.filter(({ place }) => place === input.local?.fsPath);
  const disks = named.length > 0 ? named : all;
  if (disks.length === 0) throw new Error(vscode.l10n.t('No disk is missing.'));
  const title = vscode.l10n.t('Go On Without It');
  const { folder, path, place } = answered(
    disks.length === 1
      ? disks[0]
      : await vscode.window.showQuickPick(disks, { title: vscode.l10n.t('Missing Disks') }),
  );
  if (!input.confirmed) {
    const question = vscode.l10n.t('Go on without the disk that was mounted at {0}?', place);
    const detail = vscode.l10n.t(
      "The drive's files are downloaded into that folder, and merged with what is there now. No file is deleted.",
    );
    answered(await vscode.window.showWarningMessage(question, { modal: true, detail }, title));
  }
  await folder.decide((sync) => sync.forgetDisk(path));
}
