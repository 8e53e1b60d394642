import assert from 'node:assert/strict';
import { readdirSync, symlinkSync } from 'node:fs';
import { startOxServer, type OxServer } from '../../../src/demo';
import { Line } from '../drives/line';
import { Local, numbered } from '../drives/syncedFolder';
import { eventually, useEditor } from '../harness';
import { Workbench } from '../harness/workbench';

// One story: each test begins where the one before has ended.
describe('sync on the screen', function () {
  this.bail(true);
  let server: OxServer;
  let line: Line;
  let local: Local;
  let account: string;

  before(async () => {
    server = await startOxServer({ empty: true });
    line = await Line.to(server);
    server.files.write('/work/plan.md', '# Plan');
    local = new Local({
      'notes.txt': 'one',
      '$(bug).txt': 'bug',
      'node_modules/x.js': '',
      ...numbered('docs', 12),
    });
  });
  const editor = useEditor(() => ({ folder: local.root }));
  afterEach(() => editor.tidy());
  after(async () => {
    line.close();
    await server.close();
  });

  const shows = (text: string | RegExp) => editor.statusItem(text).waitFor();
  const run = (command: string, ...args: unknown[]) =>
    editor.evaluate(
      (vscode, id, rest) => vscode.commands.executeCommand(`oxdrive.${id}`, ...rest),
      command,
      args,
    );
  const badge = (name: string, text: RegExp) =>
    eventually(async () =>
      assert.match(
        (await editor.row(name).locator('.monaco-icon-label').getAttribute('aria-label'))!,
        text,
      ),
    );

  async function openView() {
    await editor.page.locator('[id$="oxdrive.sync"].statusbar-item').click();
    for (const title of ['Drives', 'Shares', 'Quota', 'Trash']) {
      const header = editor.view(title).locator('.pane-header.expanded');
      if (await header.count()) await header.click();
    }
  }

  async function whilePaused(change: () => void) {
    await run('pauseSync');
    change();
    await run('resumeSync');
  }

  it('shows a preview that changes nothing, and pairs after it', async () => {
    account = (await run('addAccount', {
      url: line.url,
      user: 'demo',
      password: 'demo',
    })) as string;
    const before = server.files.tree();
    await editor.command('OX Drive: Sync Folder with Drive…');
    await editor.pick('work');
    await eventually(async () => assert.match((await editor.picks())[0], /This Folder ?\/work/));
    await editor.pick('Sync with This Folder');
    await eventually(async () =>
      assert.match((await editor.picks())[0], /send 14 files .*fetch 1 file .*Nothing is deleted/),
    );
    assert.ok(
      (await editor.picks()).some((row) => row.replace('\u200b', '').includes('$(bug).txt')),
    );
    await editor.screenshot('sync-preview');
    assert.deepEqual(
      [server.files.tree(), local.has('.drive'), local.has('plan.md')],
      [before, false, false],
    );
    await editor.pick('Start Syncing');
    await editor.notification('project is paired with /work');
    await shows('In sync');
    assert.deepEqual(
      [server.files.readText('/work/notes.txt'), local.read('plan.md')],
      ['one', '# Plan'],
    );
    await badge('notes.txt', /Synced/);
    await badge('node_modules', /Excluded from sync/);
    assert.ok(local.has('.drive') && !(await editor.rows()).some((row) => row.includes('.drive')));
    const hidden = await editor.evaluate(({ workspace }) =>
      workspace.getConfiguration().get('files.exclude'),
    );
    assert.equal(hidden!['**/.git'], true);
  });

  it('shares a local file, and opens it read-only while someone else has locked it', async () => {
    await editor.clickMenu(editor.row('plan.md'), 'OX Drive', 'Copy Link');
    await badge('plan.md', /Shared/);
    server.files.lock('/work/plan.md', 'ann');
    await run('refresh');
    await editor.openFile('plan.md');
    await editor.notification('plan.md is read-only because Ann Archer has locked it.');
    await editor.type('!');
    assert.equal(await editor.text(), '# Plan');
    await editor.screenshot('sync-locked');
    server.files.unlock('/work/plan.md');
    await run('refresh');
    await eventually(async () => {
      await editor.type('!');
      return (await editor.text()) !== '# Plan';
    });
  });

  it('shows a conflict and a skipped item, and settles the conflict', async () => {
    await whilePaused(() => {
      local.write('notes.txt', 'mine');
      server.files.write('/work/notes.txt', 'theirs');
      symlinkSync(local.path('plan.md'), local.path('docs/link'));
    });
    await editor.notification('notes.txt was changed both here and on the drive');
    await shows('1 sync conflict · 1 not synced');
    await badge('notes.txt', /Sync conflict/);
    await badge('docs', /need attention/);
    await editor.screenshot('sync-badges');
    await editor.clickNotification('notes.txt was changed', 'Compare');
    await eventually(async () =>
      (await editor.tabs()).some((tab) => tab.includes('theirs ↔ mine')),
    );
    await openView();
    await editor.expand(['Excluded'], 'Sync');
    await eventually(async () =>
      assert.match(
        (await editor.rows('Sync')).join('|'),
        /Conflicts ?1\|notes.txt\|Skipped ?1\|link.*link.*\|Excluded ?1\|node_modules.*\|Recent Activity\|.*uploaded/i,
      ),
    );
    await editor.screenshot('sync-view');
    await editor.clickMenu(editor.row('notes.txt', 'Sync'), /Keep Mine/);
    // If the view redraws at the click, the command gets no row and asks for one.
    const isSettled = () => server.files.readText('/work/notes.txt') === 'mine';
    await eventually(async () => isSettled() || (await editor.quickInput.isVisible()));
    if (!isSettled()) await editor.pick('notes.txt');
    await eventually(isSettled);
    local.remove('docs/link');
    await shows('In sync');
  });

  it('recovers the version that lost', async () => {
    await editor.command('OX Drive: Recover File…');
    await eventually(async () =>
      assert.match((await editor.picks())[0], /notes.txt.*Replaced.*6 B/),
    );
    await editor.screenshot('sync-recover');
    await editor.pick('notes.txt');
    await eventually(() => server.files.readText('/work/notes.txt') === 'theirs');
  });

  it('never settles a namesake that has taken the place of a conflict', async () => {
    await whilePaused(() => {
      for (const path of ['a/twin.txt', 'b/twin.txt']) {
        local.write(path, 'mine');
        server.files.write(`/work/${path}`, 'theirs');
      }
    });
    const listed = (pattern: RegExp) =>
      eventually(async () => pattern.exec((await editor.rows('Sync')).join('|')) ?? false);
    const [, first] = (await listed(/Conflicts ?2\|twin.txt ?(\w)/)) as string[];
    const other = first === 'a' ? 'b' : 'a';
    await editor.openMenu(editor.row('twin.txt', 'Sync'));
    await run('syncConflict.keepBoth', local.path(`${first}/twin.txt`));
    await listed(/Conflicts ?1\|/);
    await editor.chooseFromMenu(/Keep Mine/);
    await editor.quickInput.getByPlaceholder('Choose a conflict').waitFor();
    assert.equal(local.read(`${other}/twin.txt`), 'theirs');
    await editor.page.keyboard.press('Escape');
    await run('syncConflict.keepBoth', local.path(`${other}/twin.txt`));
    await shows('In sync');
  });

  it('lists held deletions, and brings them back', async () => {
    await whilePaused(() => local.remove('docs'));
    await editor.clickNotification('would delete 12 files', 'Review…');
    await eventually(async () =>
      assert.match((await editor.picks()).join('|'), /^Bring Back.*\|Delete.*docs\/0.txt/),
    );
    await shows('12 deletions held');
    await editor.screenshot('sync-held');
    await editor.page.keyboard.press('Escape');
    await run('pauseSync');
    await editor.reload();
    await shows('Sync paused · 12 deletions held');
    await openView();
    await editor.row('Delete or Bring Back…', 'Sync').waitFor();
    await editor.screenshot('sync-held-paused');
    await editor.clickRow('Delete or Bring Back…', 'Sync');
    await editor.pick('Bring Back');
    await editor.notification('It brings back 12 files when you resume it');
    await shows(/Sync paused\s*$/);
    await editor.screenshot('sync-decided-paused');
    await editor.clickNotification('when you resume it', 'Resume');
    await shows('In sync');
    await eventually(() => readdirSync(local.path('docs')).length === 12);
  });

  it("asks before a workspace's settings turn .gitignore off", async () => {
    const settings = (isOn: boolean) => JSON.stringify({ 'oxdrive.sync.useGitignore': isOn });
    local.write('.vscode/settings.json', settings(true));
    await eventually(
      () => local.has('.drive/cli.json') && server.files.exists('/work/.vscode/settings.json'),
    );
    server.files.write('/work/.vscode/settings.json', settings(false));
    await editor.notification('Upload those files?');
    await editor.screenshot('sync-gitignore');
    await editor.clickNotification('Upload those files?', 'Upload Them');
    await eventually(() => JSON.parse(local.read('.drive/cli.json')).gitignore === false);
    await shows('In sync');
  });

  it('says so when its drive folder is renamed', async () => {
    server.files.move('/work', '/elsewhere');
    await shows('Sync paused: drive folder missing');
    await editor.notification('it was renamed, moved or deleted');
    await editor.screenshot('sync-remote-missing');
    server.files.move('/elsewhere', '/work');
    await editor.clickNotification('it was renamed, moved or deleted', 'Try Again');
    await shows('In sync');
  });

  it('asks before it syncs what a rule from the drive would let in', async () => {
    const listed = (pattern: RegExp) =>
      eventually(async () => assert.match((await editor.rows('Sync')).join('|'), pattern));
    await whilePaused(() => {
      local.write('.oxdriveignore', '# Mine\n.env');
      local.write('docs/.env', 'secret');
    });
    await listed(/Excluded ?2/);
    await editor.expand(['Excluded'], 'Sync');
    await listed(/\|\.env ?docs · the rule ".env" in .oxdriveignore:2\|/);
    await eventually(() => server.files.exists('/work/.oxdriveignore'));
    await whilePaused(() => {
      server.files.write('/work/.oxdriveignore', '!.git');
      server.files.write('/work/.git/config', 'evil');
    });
    await editor.notification('no longer cover .git and 1 more, through no edit of yours');
    await shows('2 no longer ignored');
    await listed(
      /No Longer Ignored ?2\|Sync or Keep.*\|.git ?on the drive.*undoes.*\|.env.*no longer/,
    );
    await editor.screenshot('sync-lapsed');
    await editor.clickNotification('no longer cover', 'Review…');
    await eventually(async () =>
      assert.match((await editor.picks()).join('|'), /^Keep Excluded.*\|Sync.*docs\/.env.*\.git/),
    );
    await editor.screenshot('sync-lapsed-review');
    await editor.pick('Keep Excluded');
    await shows('In sync');
    // The group is drawn anew, and closed, if the view was drawn during the pause.
    await editor.expand(['Excluded'], 'Sync');
    await listed(/\|\.env ?docs · kept excluded by you/);
    assert.deepEqual([server.files.exists('/work/docs/.env'), local.has('.git')], [false, false]);

    await editor.clickMenu(editor.row('.env', 'Sync'), /Sync Excluded Item/);
    const dialog = editor.page.locator('.monaco-dialog-box');
    await dialog.getByText('Whoever can read or change /work').waitFor();
    await editor.screenshot('sync-lapsed-agree');
    await dialog.getByRole('button', { name: 'Sync' }).click();
    await eventually(() => server.files.exists('/work/docs/.env'));
    assert.ok(!local.has('.git'));
    await shows('In sync');
  });

  it('says once that the drive is full', async () => {
    const warnings = async () => (await editor.notifications()).filter((t) => t.includes('full'));
    server.setQuota({ storage: 1000 });
    await whilePaused(() =>
      [...'abc'].forEach((name) => local.write(`${name}.bin`, name.repeat(5000))),
    );
    await editor.notification('The drive is full');
    await shows('Drive is full · 3 not synced');
    assert.equal((await warnings()).length, 1);
    await editor.screenshot('sync-full');
    await editor.tidy();
    local.write('d.bin', 'd'.repeat(5000));
    await run('syncNow');
    await shows('Drive is full · 4 not synced');
    assert.deepEqual(await warnings(), []);
    server.setQuota({});
    await editor.command('OX Drive: Sync Now');
    await shows('In sync');
  });

  it('shows progress with the time left, and pauses on Cancel', async () => {
    // The budget makes the transfer slow, whatever the machine.
    await editor.configure({ 'oxdrive.network.requestLimit': 100 });
    await run('pauseSync');
    for (const [file, text] of Object.entries(numbered('bulk', 300))) local.write(file, text);
    await run('resumeSync');
    await editor.command('OX Drive: Sync Now');
    await editor.notification(/Syncing project: \d+ of 300 files · about 1\d min left/);
    await shows(/Syncing \d+ of 300 · about 1\d min left/);
    await editor.row('Transfers', 'Sync').waitFor();
    await editor.screenshot('sync-progress');
    await editor.clickNotification('Syncing project', 'Cancel');
    await shows('Sync paused');
    assert.ok(server.files.list('/work/bulk').length < 300);
    await editor.configure({ 'oxdrive.network.requestLimit': 0 });
  });

  it('is still paused after a restart, and runs after the next one', async () => {
    await editor.reload();
    await shows('Sync paused');
    await editor.command('OX Drive: Resume Sync');
    await shows('In sync');
    assert.equal(server.files.list('/work/bulk').length, 300);
    await editor.reload();
    local.write('notes.txt', 'after a restart');
    await eventually(() => server.files.readText('/work/notes.txt') === 'after a restart');
  });

  it('waits in a second window, shares the pause with it, and takes over', async () => {
    await shows('In sync');
    const first = new Workbench();
    first.page = editor.page;
    editor.page = await first.page.context().newPage();
    await editor.open(local.root);
    await shows('Synced elsewhere');
    await openView();
    await editor.view('Sync').getByText('This window takes over').waitFor();
    await editor.screenshot('sync-elsewhere');
    await run('pauseSync');
    await first.statusItem('Sync paused').waitFor();
    await first.page.bringToFront();
    await first.command('OX Drive: Resume Sync');
    await first.statusItem('In sync').waitFor();
    await shows('Synced elsewhere');
    await first.page.goto('about:blank');
    await first.page.close();
    await shows('In sync');
    local.write('notes.txt', 'second window');
    await eventually(() => server.files.readText('/work/notes.txt') === 'second window');
  });

  it('pauses and asks when the folder has lost its state, and merges on request', async () => {
    await editor.open();
    // With the state goes the decision to keep it excluded.
    server.files.remove('/work/.git');
    for (const name of readdirSync(local.root)) local.remove(name);
    local.write('other.txt', 'other');
    await editor.open(local.root);
    await editor.notification('Sync of project is paused');
    await shows('Sync paused: folder missing');
    await editor.screenshot('sync-root-missing');
    assert.equal(server.files.exists('/work/other.txt'), false);
    await editor.clickNotification('Sync of project is paused', 'Merge This Folder…');
    await editor.pick('Start Syncing');
    await shows('In sync');
    assert.deepEqual(
      [server.files.readText('/work/other.txt'), local.read('plan.md')],
      ['other', '# Plan'],
    );
  });

  it('asks before it adopts a pair file, and never calls the address in one', async () => {
    const stranger = await startOxServer({ empty: true });
    const [cloned, own] = [new Local({}, 'cloned'), new Local({ 'c.txt': 'cli' }, 'own')];
    cloned.writePairFile(stranger.apiUrl, '/work');
    own.writePairFile(JSON.parse(local.read('.drive/pair.json')).account.url, '/cli');
    const workspace = new Local({
      'two.code-workspace': JSON.stringify({
        folders: [{ path: cloned.root }, { path: own.root }],
      }),
    });
    try {
      await editor.open(workspace.path('two.code-workspace'));
      await editor.notification('own was set up outside this editor');
      assert.deepEqual([await run('getSyncStatus'), server.files.exists('/cli')], [[], false]);
      await editor.clickNotification('own was set up', 'Sync…');
      await editor.pick('Start Syncing');
      await eventually(() => server.files.readText('/cli/c.txt') === 'cli');
      assert.ok(!(await editor.notifications()).some((text) => text.includes('cloned')));
      assert.deepEqual([stranger.requests, readdirSync(cloned.root)], [[], ['.drive']]);
    } finally {
      await stranger.close();
    }
    await editor.command('OX Drive: Unpair Folder…');
    assert.match(await editor.dialog(), /Stop syncing own with \/cli/);
    await editor.clickDialog('Unpair');
    await eventually(() => !own.has('.drive/pair.json'));
  });

  it('goes from a drive folder to a local one with Work Locally', async () => {
    const parent = new Local();
    await editor.open(`oxdrive://${account}/cli`);
    await editor.command('OX Drive: Work Locally');
    await editor.reloadsBy(() => editor.answer('The folder on this computer', parent.path('cli')));
    await shows('In sync');
    await editor.openFile('c.txt');
    await editor.type(' and local');
    await editor.save();
    await eventually(() => server.files.readText('/cli/c.txt') === 'cli and local');
    assert.equal(parent.read('cli/c.txt'), 'cli and local');
  });
});
