import * as vscode from 'vscode';
import type { Pair, PairStore, SettingSource } from './syncedFoldersStore';
import { plainMessage } from './text';

/**
 * Carries `oxdrive.sync.useGitignore` over to a pair, whose own value is the one that counts. Any
 * settings file may turn it on. Only the user turns it off: a workspace's file can come from the drive.
 */
export class GitignoreSetting {
  private last: Promise<unknown> = Promise.resolve();
  private hasAsked = false;

  constructor(
    private readonly store: PairStore,
    private readonly folder: Pair['folder'],
    private readonly name: string,
    private readonly onChange: () => void,
  ) {}

  share(): Promise<void> {
    const sharing = this.last.then(() => this.shareNow());
    this.last = sharing.catch(() => undefined);
    return sharing;
  }

  private async shareNow(): Promise<void> {
    const settings = vscode.workspace.getConfiguration(
      'oxdrive.sync',
      vscode.Uri.file(this.folder),
    );
    const isOnForUser = settings.inspect('useGitignore')?.globalValue === true;
    const before = this.store.gitignoreSource(this.folder);
    if (settings.get('useGitignore') === true) {
      this.hasAsked = false;
      await this.set(true, isOnForUser ? 'user' : 'workspace');
    } else if (before === 'user' && !isOnForUser) {
      await this.set(false, undefined);
    } else if (before && !this.hasAsked) {
      this.hasAsked = true;
      this.ask().catch(() => (this.hasAsked = false));
    }
  }

  private async ask(): Promise<void> {
    const message = vscode.l10n.t(
      "Sync of {0} leaves out the files that .gitignore names, but the workspace's settings have turned that off. Upload those files?",
      this.name,
    );
    const [keep, upload] = [vscode.l10n.t('Keep Them Here'), vscode.l10n.t('Upload Them')];
    const answer = await vscode.window.showWarningMessage(plainMessage(message), keep, upload);
    if (answer && this.hasAsked) await this.set(answer === keep, undefined);
  }

  private async set(isOn: boolean, source: SettingSource | undefined): Promise<void> {
    const { setGitignore } = await import('./syncedFolderEngine');
    const outcome = await setGitignore(this.folder, isOn);
    // A folder on a missing disk gets the setting when it is back.
    if (outcome !== 'missing') await this.store.setGitignoreSource(this.folder, source);
    if (outcome === 'changed') this.onChange();
  }
}
