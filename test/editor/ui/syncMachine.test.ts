import assert from 'node:assert/strict';
import { appendFileSync } from 'node:fs';
import { startOxServer, type OxServer } from '../../../src/demo';
import { MISSING_DISK_LINE } from '../../sync/support/missingDisk';
import { Local } from '../drives/syncedFolder';
import { eventually, useEditor } from '../harness';

describe('sync on a difficult machine', () => {
  let server: OxServer;
  const local = new Local({ 'data/a.txt': 'one' });
  before(async () => (server = await startOxServer({ empty: true })));
  after(() => server.close());
  const editor = useEditor({ folder: local.root });
  const run = (command: string, input?: unknown) =>
    editor.evaluate(
      (vscode, id, given) => vscode.commands.executeCommand(`oxdrive.${id}`, given),
      command,
      input,
    );

  it('tells of exhausted watches and of a missing disk, and goes on without that', async () => {
    await run('addAccount', { url: server.url, user: 'demo', password: 'demo' });
    await run('syncFolder', { folder: local.root, remote: '/work', confirm: false });
    await run('pauseSync');
    await editor.tidy();
    appendFileSync(local.path('.drive/state'), MISSING_DISK_LINE);
    local.remove('data/a.txt');
    await editor.evaluate(() => {
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- it runs in the host
      require('node:fs').watch = () => {
        throw Object.assign(new Error('No space'), { code: 'ENOSPC' });
      };
    });
    // The editor shows no fourth toast within 800 ms; its list has them all.
    await editor.evaluate(({ commands }) => commands.executeCommand('notifications.showList'));
    await run('resumeSync');
    assert.match(await editor.notification('cannot be watched'), /max_user_watches/);
    await editor.notification('/data is missing');
    await editor.screenshot('sync-missing-disk');
    await editor.clickNotification('/data is missing', 'Go On Without It…');
    assert.match(await editor.dialog(), /No file is deleted/);
    await editor.screenshot('sync-forget-disk');
    await editor.clickDialog('Go On Without It');
    await eventually(() => local.read('data/a.txt') === 'one');
  });
});
