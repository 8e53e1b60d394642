import * as vscode from 'vscode';
import type { SyncedFolder } from '../../accounts/syncedFolder';
import { plainMessage } from '../../accounts/text';
import type { Parts } from '../../fsProvider/parts';
import type { HeldDeletions } from '../../sync/status';
import { countFiles } from '../../views/format';
import { heldCount } from '../../views/sync/summary';
import { foldersFrom, pickSynced, type SyncInput } from './arguments';
import type { FileLists, Section } from './fileList';

export function heldSections({ local, remote }: HeldDeletions): Section[] {
  return [
    {
      title: vscode.l10n.t('Deleted here, still on the drive'),
      icon: 'trash',
      files: remote.map((path) => ({ path })),
    },
    {
      title: vscode.l10n.t('Deleted on the drive, still here'),
      icon: 'trash',
      files: local.map((path) => ({ path })),
    },
  ];
}

/** The decision covers the files that were shown, and none that were deleted since. */
export async function reviewDeletions(
  parts: Parts,
  lists: FileLists,
  input: SyncInput,
): Promise<void> {
  const all = foldersFrom(parts, input);
  const isHolding = ({ status }: SyncedFolder): boolean => heldCount(status) > 0;
  for (const one of all.filter(isHolding)) await one.lookIfPaused();
  const folders = all.filter(isHolding);
  if (folders.length === 0)
    throw new Error(vscode.l10n.t('No deletion is waiting for a decision.'));
  const folder = await pickSynced(folders, vscode.l10n.t('Held Deletions'));
  const { status } = folder;
  const files = countFiles(heldCount(status));
  const choice =
    input.choice ??
    (await lists.ask({
      title: vscode.l10n.t('Sync of {0} would delete {1}', folder.name, files),
      placeholder: vscode.l10n.t('Nothing is deleted until you decide. Type to look for a file.'),
      // The harmless choice comes first, because Enter takes it.
      choices: [
        {
          label: `$(discard) ${vscode.l10n.t('Bring Back')}`,
          description: vscode.l10n.t('restore {0} from the side that has them', files),
          answer: 'bringBack',
        },
        {
          label: `$(trash) ${vscode.l10n.t('Delete')}`,
          description: vscode.l10n.t('remove {0} from both sides', files),
          answer: 'delete',
        },
      ],
      sections: heldSections(status.held),
    }));
  await folder.decide((sync) =>
    sync.decideHeld(choice === 'delete' ? 'delete' : 'restore', status.held),
  );
  if (!folder.pair.paused) return;
  const message =
    choice === 'delete'
      ? vscode.l10n.t(
          'Sync of {0} is paused. It deletes {1} when you resume it.',
          folder.name,
          files,
        )
      : vscode.l10n.t(
          'Sync of {0} is paused. It brings back {1} when you resume it.',
          folder.name,
          files,
        );
  void vscode.window
    .showInformationMessage(plainMessage(message), vscode.l10n.t('Resume'))
    .then(
      (resume) => resume && vscode.commands.executeCommand('oxdrive.resumeSync', folder.localUri()),
    );
}
