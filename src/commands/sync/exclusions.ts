import * as vscode from 'vscode';
import { answered } from '../../accounts/prompts';
import type { SyncedFolder } from '../../accounts/syncedFolder';
import { plainLabel, plainMessage } from '../../accounts/text';
import { isWithin, ROOT } from '../../drive/paths';
import type { Parts } from '../../fsProvider/parts';
import { describeCause } from '../../sync/local/ignore/describe';
import type { Lapse, LapseChoice } from '../../sync/local/ignore/verdict';
import { countItems, firstLines } from '../../views/format';
import { foldersFrom, pickSynced, syncedItem, type SyncInput } from './arguments';
import type { FileLists, Section } from './fileList';

interface Question {
  readonly folder: SyncedFolder;
  readonly items: readonly Lapse[];
}

export function lapsedSections(items: readonly Lapse[]): Section[] {
  const filesOn = (side: Lapse['side']): Section['files'] =>
    items
      .filter((item) => item.side === side)
      .map((item) => ({ path: item.path, note: describeCause(item) }));
  return [
    { title: vscode.l10n.t('Waiting here'), icon: 'shield', files: filesOn('here') },
    { title: vscode.l10n.t('Waiting on the drive'), icon: 'shield', files: filesOn('drive') },
  ];
}

export async function reviewExcluded(
  parts: Parts,
  lists: FileLists,
  input: SyncInput,
): Promise<void> {
  const question = await questionFrom(parts, input);
  const { folder, items } = question;
  const choice = await lists.ask<LapseChoice>({
    title: vscode.l10n.t(
      'The ignore rules of {0} no longer cover {1}',
      folder.name,
      countItems(items.length),
    ),
    placeholder: vscode.l10n.t('They stay excluded until you decide. Type to look for an item.'),
    // The harmless choice comes first, because Enter takes it.
    choices: [
      {
        label: `$(circle-slash) ${vscode.l10n.t('Keep Excluded')}`,
        description: vscode.l10n.t('on this computer, whatever the rule file says'),
        answer: 'keep',
      },
      {
        label: `$(sync) ${vscode.l10n.t('Sync')}`,
        description: vscode.l10n.t('also what these rules let in later'),
        detail: plainLabel(whoGains(folder)),
        answer: 'sync',
      },
    ],
    sections: lapsedSections(items),
  });
  await carryOut(question, choice);
}

export async function syncExcluded(parts: Parts, input: SyncInput): Promise<void> {
  const question = await questionFrom(parts, input);
  const { folder, items } = question;
  if (!input.confirmed) {
    const message = vscode.l10n.t(
      'Sync {0} that the ignore rules used to cover?',
      countItems(items.length),
    );
    const detail = [
      firstLines(items.map((item) => `${item.path.slice(1)}: ${describeCause(item)}`)),
      `${whoGains(folder)} ${vscode.l10n.t('What these rules let in later is synced too.')}`,
    ].join('\n\n');
    const agree = vscode.l10n.t('Sync');
    answered(await vscode.window.showWarningMessage(message, { modal: true, detail }, agree));
  }
  await carryOut(question, 'sync');
}

export async function keepExcluded(parts: Parts, input: SyncInput): Promise<void> {
  await carryOut(await questionFrom(parts, input), 'keep');
}

function whoGains({ pair }: SyncedFolder): string {
  return vscode.l10n.t(
    'Whoever can read or change {0} on the drive gets the same access to what is synced.',
    pair.remote,
  );
}

/** What waits at or below the named path. An item that was kept excluded must be named itself. */
async function questionFrom(parts: Parts, input: SyncInput): Promise<Question> {
  const top = input.local ? syncedItem(parts, input.local).path : ROOT;
  const itemsOf = ({ status }: SyncedFolder): Lapse[] => [
    ...status.lapsed.filter(({ path }) => isWithin(path, top)),
    ...status.exclusions.filter((item): item is Lapse => item.path === top && !!item.lapsed),
  ];
  const all = foldersFrom(parts, input);
  for (const folder of all) await folder.lookIfPaused();
  const folders = all.filter((folder) => itemsOf(folder).length > 0);
  if (folders.length === 0) {
    throw new Error(
      top === ROOT
        ? vscode.l10n.t('No excluded item is waiting for a decision.')
        : vscode.l10n.t('{0} is not waiting for a decision.', top.slice(1)),
    );
  }
  const folder = await pickSynced(folders, vscode.l10n.t('No Longer Ignored'));
  return { folder, items: itemsOf(folder) };
}

async function carryOut({ folder, items }: Question, choice: LapseChoice): Promise<void> {
  await folder.decide((sync) => sync.decideLapsed(choice, items));
  if (choice === 'keep' || !folder.pair.paused) return;
  const message = vscode.l10n.t(
    'Sync of {0} is paused. It syncs {1} when you resume it.',
    folder.name,
    countItems(items.length),
  );
  void vscode.window.showInformationMessage(plainMessage(message));
}
