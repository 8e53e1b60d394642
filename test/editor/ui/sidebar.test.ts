import assert from 'node:assert/strict';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { startOxServer, type OxServer } from '../../../src/demo';
import { startRelay, type Relay } from '../../sync/support/relay';
import { eventually, scratchFolder, useEditor } from '../harness';

const ODD = '[x](command.y) $(bug).txt';

// One story: each test begins where the one before has ended.
describe('the sidebar', function () {
  this.bail(true);
  let server: OxServer;
  let relay: Relay;
  let account: string;
  before(async () => {
    server = await startOxServer({ empty: true });
    relay = await startRelay(server.url);
  });
  const editor = useEditor({ settings: { 'workbench.tree.enableStickyScroll': false } });
  after(() => Promise.all([relay.close(), server.close()]));
  afterEach(() => editor.tidy());

  const uri = (path: string) => `oxdrive://${account}${path}`;
  /** As a screen reader says them. */
  const spokenRows = (view?: string) =>
    editor
      .view(view)
      .locator('.monaco-list-rows > .monaco-list-row')
      .evaluateAll((rows) => rows.map((row) => row.getAttribute('aria-label')!.trim()));
  const shows = (view: string | undefined, ...expected: (string | RegExp)[]) =>
    eventually(async () => {
      const rows = await spokenRows(view);
      for (const row of expected) {
        const isIt = (text: string) => (typeof row === 'string' ? text === row : row.test(text));
        assert.ok(rows.some(isIt), `${row} is not in ${JSON.stringify(rows)}`);
      }
    });
  const refresh = () => editor.fire('oxdrive.refreshViews');
  /** A picker shows the listing of the moment, and the server's event may come later. */
  const catchUp = () =>
    editor.evaluate(({ commands }) => commands.executeCommand('oxdrive.refresh'));
  const access = (path: string) => server.files.grants(path).map(({ name, bits }) => [name, bits]);
  const type = (text: string) => editor.quickInput.locator('input[type=text]').fill(text);

  /** Gives one view all the room, since a list draws only the rows that fit. */
  async function only(view: string) {
    for (const title of ['Drives', 'Shares', 'Quota', 'Trash', 'Sync', view]) {
      const header = editor.view(title).locator('.pane-header');
      const isOpen = (await header.getAttribute('aria-expanded')) === 'true';
      if (isOpen !== (title === view)) await header.locator('.title').click();
    }
  }

  /** Reloads the Shares view, and keeps the server's answer back until `step` is done. */
  async function whileSharesReload(step: () => Promise<unknown>) {
    const progress = editor.view('Shares').locator('.monaco-progress-container.active');
    const held: (() => void)[] = [];
    relay.judge = ({ url, body }) =>
      /action\W+shares/.test(url + body)
        ? new Promise((resolve) => held.push(() => resolve(undefined)))
        : undefined;
    try {
      await refresh();
      await eventually(() => held.length > 0);
      await progress.first().waitFor({ state: 'attached' });
      await step();
    } finally {
      relay.judge = undefined;
      for (const release of held) release();
    }
    await eventually(async () => (await progress.count()) === 0);
  }

  it('offers only what works without an account', async () => {
    await editor.page.locator('.activitybar').getByRole('tab', { name: 'OX Drive' }).click();
    await editor.view().getByText('Add Account…').waitFor();
    await editor.palette('OX Drive: ');
    await eventually(async () => {
      const offered = (await editor.picks()).join('|');
      assert.match(offered, /Add Account.*Try the Demo Drive/);
      assert.doesNotMatch(offered, /OX Drive: (Sign Out|Remove|Copy Link|Refresh|Sync Now)/);
    });
  });

  it('walks from no account to a link that serves the file', async () => {
    const step = (id: string) =>
      editor.page.locator(`.getting-started-step[data-step-id$="#${id}"]`);
    const isDone = (id: string) => step(id).locator('.codicon.complete').waitFor();
    server.files.write('/hello.txt', 'Hello');
    await editor.view().getByText('Get started', { exact: true }).click();
    await step('account').getByRole('button', { name: 'Add Account…' }).waitFor();
    await editor.screenshot('sidebar-welcome');
    await step('account').getByRole('button', { name: 'Add Account…' }).click();
    await editor.pick('OX Drive');
    await editor.answer(/address/i, relay.url);
    await editor.answer(/user/i, 'demo');
    await editor.answer(/password/i, 'demo');
    await isDone('account');
    await step('share').click();
    await step('share').getByRole('button', { name: 'Copy Link' }).click();
    await editor.pick(/hello\.txt/);
    await isDone('share');
    await editor.screenshot('sidebar-walkthrough');
    const link = await editor.evaluate(({ env }) => env.clipboard.readText());
    assert.equal(await (await fetch(link)).text(), 'Hello');
    server.files.remove('/hello.txt', { hard: true });
  });

  it('says so when a view is empty', async () => {
    account = await editor.evaluate(
      ({ commands }, url) =>
        commands.executeCommand<string>('oxdrive.addAccount', {
          url,
          user: 'demo',
          password: 'demo',
        }),
      relay.url,
    );
    await refresh();
    await shows('Drives', /demo.*, online$/, 'Shared files', 'Public files');
    await editor.view('Shares').getByText('Nothing is shared yet.').waitFor();
    await shows('Quota', 'Storage, 0 B · unlimited');
    await only('Trash');
    await editor.view('Trash').getByText('The trash is empty.').waitFor();
  });

  it('marks shared and locked files, with no request per file', async () => {
    await only('Drives');
    for (let count = 0; count < 12; count++) server.files.write(`/many/${count}.txt`, '');
    server.files.share('/many/1.txt', 'ann', 'viewer');
    server.files.lock('/many/2.txt', 'ann');
    await editor.row('many', 'Drives').waitFor();
    server.clearRequests();
    await editor.expand(['many'], 'Drives');
    const mark = (name: string) =>
      editor.row(name, 'Drives').locator('.monaco-icon-label').getAttribute('aria-label');
    await eventually(async () => assert.match(String(await mark('1.txt')), /Shared/));
    await eventually(async () => assert.match(String(await mark('2.txt')), /Locked by/));
    assert.doesNotMatch(String(await mark('3.txt')), /Shared|Locked/);
    assert.ok(server.requests.length < 8, `${server.requests.length} requests`);

    const menu = await editor.menu(editor.row('2.txt', 'Drives'));
    assert.ok(menu.includes('Unlock') && !menu.includes('Lock'), String(menu));
    assert.deepEqual(access('/many/2.txt'), []);
    server.files.remove('/many', { hard: true });
  });

  it('asks for the protection first, and explains a date that it refuses', async () => {
    server.files.write(`/${ODD}`, 'odd');
    await editor.clickMenu(editor.row(ODD, 'Drives'), 'Link with Password and Expiry…');
    await editor.answer('Password for the link', 'secret');
    await editor.pick('On a Date…');
    await editor.answer('Last day of the link', '03/04/2090');
    await editor.quickInput.getByText('could be 2090-04-03 or 2090-03-04').waitFor();
    assert.deepEqual(access(`/${ODD}`), []);
    await editor.screenshot('sidebar-date');
    await editor.answer('could be', '4 March 2090');
    const message = await editor.notification('Copied a public link');
    assert.ok(
      message.replaceAll('\u200b', '').includes(`${ODD} (password · until Mar 4, 2090)`),
      message,
    );
    const [{ password, expiry }] = server.files.grants(`/${ODD}`);
    assert.deepEqual([password, expiry], ['secret', new Date(2090, 2, 4, 23, 59, 59).getTime()]);
  });

  it('shows text that looks like a link or an icon as text', async () => {
    await editor.fire('oxdrive.sendLink', uri(`/${encodeURIComponent(ODD)}`));
    await editor.answer('Mail addresses', '[x](command:y) $(bug)');
    const problem = editor.quickInput.locator('.quick-input-message', { hasText: 'not a mail' });
    assert.match(
      (await problem.innerText()).replaceAll('\u200b', ''),
      /"\[x]\(command:y\) \$\(bug\)"/,
    );
    assert.equal(await problem.locator('a, .codicon').count(), 0);
  });

  it('completes people, and shares with several at once', async () => {
    server.files.mkdir('/team/sub');
    await editor.clickMenu(editor.row('team', 'Drives'), 'Share with People…');
    await editor.pick(/Demo User/).then(() => editor.notification('owns team'));
    await editor.clickMenu(editor.row('team', 'Drives'), 'Share with People…');
    await type('an');
    await editor.pick(/Ann Archer/);
    await editor.quickInput.getByText('Continue').waitFor();
    await editor.answer('Add someone else', 'Gus <gus@example.com>');
    await eventually(async () => /^Continue ?Ann Archer, Gus$/.test((await editor.picks()).join()));
    await editor.screenshot('sidebar-people');
    for (const label of [/Continue/, 'Viewer', 'This Folder Only', 'Send a Mail…'])
      await editor.pick(label);
    await editor.answer('Message for the mail', 'Hello');
    await editor.notification('Shared team with Ann Archer, Gus as Viewer.');
    assert.deepEqual(access('/team'), [
      ['ann', 257],
      ['gus@example.com', 257],
    ]);
    assert.deepEqual(access('/team/sub'), []);
    assert.deepEqual(
      server.outbox.map(({ message }) => message),
      ['Hello', 'Hello'],
    );
  });

  it('lists shares, and changes, revokes and reveals them', async () => {
    server.filesOf('bob').write('/Plans/a.txt', '');
    server.filesOf('bob').share('/Plans', 'demo', 'author');
    await only('Shares');
    await refresh();
    await shows('Shares', 'team, Ann Archer, Gus', `${ODD}, link`, 'Plans, Bob Baker · Author');
    await editor.expand(['team', ODD], 'Shares');
    await shows('Shares', 'Link, password · until Mar 4, 2090', 'Gus, Viewer');

    await editor.clickMenu(editor.row('Ann Archer', 'Shares'), 'Change Role…');
    for (const label of ['Author', 'This Folder Only']) await editor.pick(label);
    await shows('Shares', 'Ann Archer, Author');
    await editor.clickMenu(editor.row('Gus', 'Shares'), 'Remove Access');
    await editor.pick('With Subfolders');
    await shows('Shares', 'team, Ann Archer');
    assert.deepEqual(access('/team'), [['ann', 4227332]]);

    // A row keeps working while its view waits for the server.
    await whileSharesReload(async () => {
      await editor.clickMenu(editor.row('Link', 'Shares'), 'Remove Link');
      assert.ok((await editor.dialog()).includes(`Remove the link to ${ODD}?`));
    });
    await editor.clickDialog('Remove');
    await editor.row(ODD, 'Shares').waitFor({ state: 'detached' });
    assert.deepEqual(access(`/${ODD}`), []);

    await editor.clickMenu(editor.row('Plans', 'Shares'), 'Reveal');
    await editor
      .view('Drives')
      .locator('.monaco-list-row.selected', { hasText: 'Plans' })
      .waitFor();
  });

  it('shows what has changed below a closed row', async () => {
    await only('Shares');
    server.files.share('/team', 'ann', 'reviewer');
    await refresh();
    await shows('Shares', 'sub, Ann Archer', 'Ann Archer, Reviewer');
    await editor.clickRow('team', 'Shares');
    await editor.row('Ann Archer', 'Shares').waitFor({ state: 'detached' });
    server.files.share('/team', 'ann', 'viewer');
    await whileSharesReload(async () => undefined);
    // No later reload may mend what that one has missed.
    await whileSharesReload(async () => {
      await editor.expand(['team'], 'Shares');
      await shows('Shares', 'Ann Archer, Viewer');
    });
  });

  it('never acts on a namesake that has taken the place of a row', async () => {
    const people = { '/a/twin.txt': 'bob', '/b/twin.txt': 'cleo' };
    for (const [path, person] of Object.entries(people)) {
      server.files.write(path, '');
      server.files.share(path, person, 'viewer');
    }
    const twins = async () => (await spokenRows('Shares')).filter((row) => /^twin/.test(row));
    await refresh();
    await eventually(async () => (await twins()).length === 2);
    const first = editor.row('twin.txt', 'Shares');
    const path = /Bob/.test(await first.innerText()) ? '/a/twin.txt' : '/b/twin.txt';
    await editor.openMenu(first);
    server.files.remove(path, { hard: true });
    await refresh();
    await eventually(async () => (await twins()).length === 1);
    await editor.chooseFromMenu('Copy Link');
    assert.match(await editor.notification(/view has just changed|Copied/), /just changed/);
    for (const folder of ['/a', '/b']) server.files.remove(folder, { hard: true });
  });

  it('restores a version from the history', async () => {
    for (const text of ['one', 'two']) server.files.write('/notes.txt', text);
    await catchUp();
    await editor.command('OX Drive: Version History…');
    await editor.pick(/notes\.txt/);
    await eventually(async () => assert.match((await editor.picks())[0], /^Version 2 ?current/));
    await editor.screenshot('sidebar-versions');
    await editor.pick('Version 1');
    await editor.pick(/Restore/);
    await eventually(() => server.files.readText('/notes.txt') === 'one');
  });

  it('opens the web page of a file, with no session in its address', async () => {
    await editor.page.evaluate('window.open = (url) => void (window.opened = url)');
    await editor.fire('oxdrive.openInBrowser', uri('/notes.txt'));
    const url = await eventually(
      async () => (await editor.page.evaluate<string>('window.opened')) ?? false,
    );
    assert.ok(decodeURIComponent(url).includes(server.files.stat('/notes.txt').id), url);
    assert.ok(server.sessions().length > 0 && !server.sessions().some((id) => url.includes(id)));
  });

  it('uploads a dropped file, and asks before it replaces one', async () => {
    await only('Drives');
    // The editor discards a drop on a row that it is redrawing after a change.
    const drop = (text: string, answer: RegExp) =>
      eventually(async () => {
        const dataTransfer = await editor.page.evaluateHandle(
          `(() => { const data = new DataTransfer(); data.items.add(new File(['${text}'], 'dropped.txt')); return data; })()`,
        );
        for (const event of ['dragover', 'drop']) {
          await editor.row('team', 'Drives').dispatchEvent(event, { dataTransfer });
        }
        const shown = editor.page.getByText(answer).filter({ visible: true });
        await shown.first().waitFor({ timeout: 10_000 });
      });
    await drop('first', /Uploaded 1 file to team\./);
    await editor.notification('Uploaded 1 file to team.');
    await drop('second', /already there/);
    assert.match(await editor.dialog(), /dropped\.txt is already there/);
    assert.equal(server.files.readText('/team/dropped.txt'), 'first');
    await editor.clickDialog('Replace');
    await eventually(() => server.files.readText('/team/dropped.txt') === 'second');
  });

  it('cancels an upload', async () => {
    const sources = join(scratchFolder({ 'huge.bin': '' }), 'huge.bin');
    truncateSync(sources, 64 * 1024 ** 3);
    await editor.fire('oxdrive.upload', uri('/team/sub'), { sources });
    // The editor shows no more than three toasts in quick succession.
    await editor.fire('notifications.showList');
    await editor.clickNotification('Uploading to sub', 'Cancel');
    await editor.notification('Uploaded 0 files to sub. The rest was cancelled.');
    assert.equal(server.files.exists('/team/sub/huge.bin'), false);
  });

  it('restores from the trash, and says how much goes before it deletes', async () => {
    for (const name of ['a', 'b', 'c', 'd']) {
      server.files.write(`/docs/${name}.txt`, 'x'.repeat(1024));
      server.files.remove(`/docs/${name}.txt`);
    }
    await only('Trash');
    await refresh();
    await shows('Trash', /^a\.txt, My files\/docs · \w+ \d+, \d{4}$/);
    await editor.clickMenu(editor.row('a.txt', 'Trash'), 'Restore from Trash');
    await editor.row('a.txt', 'Trash').waitFor({ state: 'detached' });
    assert.ok(server.files.exists('/docs/a.txt'));

    await editor.clickRow('b.txt', 'Trash');
    await editor.clickRow('c.txt', 'Trash', { modifiers: ['ControlOrMeta'] });
    await editor.clickMenu(editor.row('c.txt', 'Trash'), 'Delete from Trash Permanently…');
    assert.match(await editor.dialog(), /2 items · 2 KB\. This cannot be undone/);
    await editor.screenshot('sidebar-delete');
    await editor.clickDialog('Delete Permanently');
    await eventually(() =>
      assert.deepEqual(
        server.trash().map(({ name }) => name),
        ['d.txt'],
      ),
    );

    await editor.command('OX Drive: Empty Trash…');
    assert.match(await editor.dialog(), /1 item · 1 KB/);
    server.files.remove('/docs/a.txt');
    await editor.clickDialog('Delete Permanently');
    await eventually(async () => assert.match(await editor.dialog(), /2 items · 2 KB/));
    await editor.clickDialog('Cancel');
    assert.equal(server.trash().length, 2);
  });

  it('shows the quota, and warns once at 90%', async () => {
    await only('Quota');
    server.files.write('/full.bin', Buffer.alloc(920 * 1024));
    server.setQuota({ storage: 1000 * 1024, files: 100 });
    await refresh();
    await shows(
      'Quota',
      /^Storage, 922 KB of 1,000 KB/,
      'Storage: 92% used',
      /^Files, \d+ of 100/,
      /^In the trash, 2 KB/,
    );
    await editor.notification('has used 92% of its storage');
    await editor.screenshot('sidebar-full');
    await editor.tidy();
    server.setQuota({ storage: 950 * 1024 });
    await refresh();
    await shows('Quota', /97%/);
    assert.deepEqual(await editor.notifications(), []);
  });

  it('shows a failure with Retry, and groups several accounts', async () => {
    await only('Trash');
    server.configure({ prefix: '/ajax' });
    await refresh();
    await editor.row('Retry', 'Trash').waitFor();
    await editor.screenshot('sidebar-error');
    server.configure({ prefix: '/appsuite/api' });
    await editor.clickRow('Retry', 'Trash');
    await shows('Trash', /^d\.txt/);

    await editor.evaluate(({ workspace, Uri }) =>
      workspace.fs.readDirectory(Uri.parse('oxdrive://demo/')),
    );
    await editor.fire('oxdrive.signOut', account);
    await shows('Trash', 'Demo Drive', /^old-layout\.css/, /signed out/, 'Sign In');
  });

  it('offers in the Explorer what fits each file, and opens a locked one read-only', async () => {
    await editor.clickRow('Sign In', 'Trash');
    await editor.answer(/password/i, 'demo');
    await shows('Trash', /^d\.txt/);
    for (const name of ['free', 'taken']) server.files.write(`/desk/${name}.txt`, name);
    server.files.lock('/desk/taken.txt', 'ann');
    await catchUp();
    await editor.fire('workbench.view.explorer');
    await editor.view().getByText('Open Drive Folder…').click();
    for (const label of [/^demo \(/, /desk/]) await editor.pick(label);
    await eventually(async () => /This Folder ?\/desk/.test((await editor.picks())[0]));
    await editor.reloadsBy(() => editor.pick(/Open This Folder/));
    const offers = (name: string, expected: string[]) =>
      eventually(async () => {
        const menu = await editor.menu(editor.row(name), 'OX Drive');
        assert.deepEqual(
          menu.filter((entry) => /^(Lock|Unlock|Remove Link)$/.test(entry)),
          expected,
        );
      });
    await offers('taken.txt', ['Unlock']);
    await offers('free.txt', ['Lock']);
    await editor.clickMenu(editor.row('free.txt'), 'OX Drive', 'Copy Link');
    await offers('free.txt', ['Remove Link', 'Lock']);
    await editor.openFile('taken.txt');
    await editor.notification(/taken\.txt.*Ann/);
    await editor.type('x');
    await editor.screenshot('sidebar-locked');
    assert.equal(await editor.text(), 'taken');
  });

  it('shows standard folders by their translated names, and keeps their paths', async () => {
    const german = await startOxServer({ empty: true, standardFolders: true, language: 'de_DE' });
    try {
      german.files.write('/Music/Lied.txt', 'la');
      await editor.evaluate(
        ({ commands }, url) =>
          commands.executeCommand('oxdrive.addAccount', { url, user: 'demo', password: 'demo' }),
        german.url,
      );
      const label = new RegExp(`:${german.port}\\)`);
      await editor.page.locator('.activitybar').getByRole('tab', { name: 'OX Drive' }).click();
      await only('Drives');
      await editor.expand([label, 'Musik'], 'Drives');
      await shows('Drives', 'Musik', 'Lied.txt');
      await editor.fire('oxdrive.openFolder');
      await editor.pick(label);
      await editor.pick(/Musik/);
      await eventually(async () => /This Folder ?\/Music/.test((await editor.picks())[0]));
    } finally {
      await german.close();
    }
  });
});
