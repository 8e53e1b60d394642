import { basename } from 'node:path';
import * as vscode from 'vscode';
import type { Pair } from '../../accounts/syncedFoldersStore';
import { plainLabel } from '../../accounts/text';
import type { Preview } from '../../sync/status';
import { countFiles, facts, formatBytes, formatCount } from '../../views/format';
import { lapsedSections } from './exclusions';
import type { ListQuestion, Section } from './fileList';

/** `replaces` is the drive folder of a pair that the command line made, and that this one ends. */
export function previewQuestion(
  pair: Pair,
  account: string,
  preview: Preview,
  replaces: string | undefined,
): ListQuestion<true> {
  const { upload, download, conflicts, moves, removeHere, removeThere, skipped } = preview;
  const removals = removeHere.length + removeThere.length;
  const description = facts(
    vscode.l10n.t('send {0}', describeTotal(upload)),
    vscode.l10n.t('fetch {0}', describeTotal(download)),
  );
  const detail = facts(
    replaces !== undefined && vscode.l10n.t('Ends its pairing with {0}', replaces),
    removals > 0
      ? vscode.l10n.t('Deletes {0}', countFiles(removals))
      : vscode.l10n.t('Nothing is deleted'),
    conflicts.length > 0 &&
      vscode.l10n.t('both versions are kept of {0}', countFiles(conflicts.length)),
    skipped.length > 0 && vscode.l10n.t('{0} cannot be synced', formatCount(skipped.length)),
  );
  const sized = (files: Preview['upload']): Section['files'] =>
    files.map(({ path, size }) => ({ path, note: formatBytes(size) }));
  const named = (paths: readonly string[]): Section['files'] => paths.map((path) => ({ path }));
  return {
    title: vscode.l10n.t('Sync {0} with {1} on {2}', basename(pair.folder), pair.remote, account),
    placeholder: vscode.l10n.t('Nothing has been changed yet. Type to look for a file.'),
    choices: [
      {
        label: `$(sync) ${vscode.l10n.t('Start Syncing')}`,
        description,
        detail: plainLabel(detail),
        answer: true,
      },
    ],
    sections: [
      { title: vscode.l10n.t('Delete here'), icon: 'trash', files: named(removeHere) },
      { title: vscode.l10n.t('Delete on the drive'), icon: 'trash', files: named(removeThere) },
      {
        title: vscode.l10n.t('Different on the two sides'),
        icon: 'git-compare',
        files: named(conflicts),
      },
      {
        title: vscode.l10n.t('Cannot be synced'),
        icon: 'warning',
        files: skipped.map(({ path, reason }) => ({ path, note: reason })),
      },
      ...lapsedSections(preview.lapsed ?? []),
      { title: vscode.l10n.t('Send'), icon: 'arrow-up', files: sized(upload) },
      { title: vscode.l10n.t('Fetch'), icon: 'arrow-down', files: sized(download) },
      {
        title: vscode.l10n.t('Move'),
        icon: 'arrow-right',
        files: moves.map(({ from, to }) => ({ path: from, note: to.slice(1) })),
      },
    ],
  };
}

function describeTotal(files: Preview['upload']): string {
  if (files.length === 0) return vscode.l10n.t('nothing');
  return `${countFiles(files.length)} (${formatBytes(files.reduce((sum, { size }) => sum + size, 0))})`;
}
