import assert from 'node:assert/strict';
import { startOxServer, type OxServer } from '../../../src/demo';
import { eventually, scratchFolder, useEditor } from '../harness';

const NOTES = 300;

function seed({ files }: OxServer) {
  files.write('/README.md', '# Garden\n\nPlant the tulips in October.\n');
  files.write('/src/views/plantList.ts', 'one\ntwo\n  const tulips = 3;\nfour\n');
  files.write('/windows.txt', Buffer.from('\ufeffRed\r\nTulips, grün', 'utf16le'));
  files.write('/$(bug) [x](command:y).txt', 'tulips $(bug) [x](command:y)');
  files.write('/runaway.txt', `${'a'.repeat(80)}!`);
  files.write('/photo.png', 'tulips');
  files.write('/data.bin', Buffer.from([0, 0, 0, 1, 2]));
  files.write('/huge.log', 'tulips\n'.repeat(20_000));
  files.write('/node_modules/lib/index.js', 'tulips');
  files.write('/drafts/secret.md', 'tulips');
  for (let n = 0; n < NOTES; n++) files.write(`/notes/${n % 60}/note${n}.md`, `Entry ${n}\n`);
}

describe('Go to File and Search in Files', () => {
  let server: OxServer;
  let id: string;
  const local = scratchFolder({ 'local.txt': '' });
  const editor = useEditor({
    settings: { 'oxdrive.search.maxFileSizeMB': 0.1, 'files.exclude': { drafts: true } },
  });
  before(async function () {
    this.timeout(120_000);
    server = await startOxServer({ empty: true });
    seed(server);
    id = await editor.evaluate(
      ({ commands }, url) =>
        commands.executeCommand<string>('oxdrive.addAccount', url, 'demo', 'demo'),
      server.url,
    );
    await editor.reloadsBy(() => editor.fire('oxdrive.openFolder', `oxdrive://${id}/`));
    await editor.row('README.md').waitFor();
    await eventually(() => server.waitingListeners() > 0);
  });
  afterEach(() => editor.tidy());
  after(() => server.close());

  const box = () => editor.quickInput.locator('.quick-input-box input');
  const icon = () => editor.page.getByRole('tab', { name: 'Drive Search' });
  const requests = () =>
    server.requests.filter(
      ({ module, action }) => action !== 'listen' && !module.startsWith('config'),
    );
  const downloads = () => requests().filter(({ action }) => /^(document|zip)/.test(action));
  const summary = (text: string | RegExp) => editor.view().getByText(text).first().waitFor();
  const cursor = () =>
    editor.evaluate(({ window: { activeTextEditor: active } }) => {
      const { start, end } = active!.selection;
      return `${active!.document.uri.path} ${start.line}:${start.character}-${end.character}`;
    });

  async function goToFile(text: string) {
    await editor.page.keyboard.press('ControlOrMeta+P');
    await editor.quickInput.getByPlaceholder('Search files on the drive').fill(text);
  }

  /** The paths of the files that match. */
  function search(options: object) {
    return editor.evaluate(async ({ commands }, options) => {
      const { results } = await commands.executeCommand<{ results: { path: string }[] }>(
        'oxdrive.searchInFiles',
        options,
      );
      return results.map(({ path }) => path).sort();
    }, options);
  }

  it('indexes 65 folders in a few requests, and opens a fuzzy match at a line', async () => {
    server.clearRequests();
    await goToFile('note299');
    await eventually(async () => assert.match((await editor.picks())[0], /^note299/));
    assert.ok(requests().length <= 8);
    await box().fill('plnt');
    await eventually(async () => assert.match((await editor.picks())[0], /^plantList/));
    await box().fill('vw/pl:3:9');
    await eventually(async () =>
      assert.match((await editor.picks()).join('|'), /^plantList[^|]*$/),
    );
    await box().press('Enter');
    await eventually(async () => assert.equal(await cursor(), '/src/views/plantList.ts 2:8-8'));
  });

  it('opens again without a request, and leaves out what is excluded', async () => {
    server.clearRequests();
    await goToFile('t');
    await eventually(async () => (await editor.picks()).length > 5);
    await editor.screenshot('go-to-file');
    for (const name of ['secret', 'index.js']) {
      await box().fill(name);
      await eventually(async () => assert.deepEqual(await editor.picks(), ['No matching files']));
    }
    assert.deepEqual(requests(), []);
  });

  it('follows remote changes while it is open', async () => {
    await goToFile('harvest');
    server.files.write('/notes/7/new/harvest.md', '');
    await eventually(async () => assert.match((await editor.picks())[0], /^harvest/));
    server.files.remove('/notes/7/new');
    await eventually(async () => assert.deepEqual(await editor.picks(), ['No matching files']));
  });

  it('leads to commands, symbols and lines as the editor does', async () => {
    await editor.openFile('README.md');
    for (const [text, row] of [
      ['>Toggle Word Wrap', /Toggle Word Wrap/],
      ['@', /symbol|Garden/],
      [':3', /line 3/],
    ] as const) {
      await goToFile(text);
      await eventually(async () => assert.match((await editor.picks())[0], row));
      assert.equal(await box().inputValue(), text);
      await box().press(text === ':3' ? 'Enter' : 'Escape');
    }
    await eventually(async () => assert.equal(await cursor(), '/README.md 2:0-0'));
  });

  it('searches in bulk, says what it skipped and opens at the match', async () => {
    assert.equal(await icon().count(), 0);
    server.clearRequests();
    await editor.page.keyboard.press('ControlOrMeta+Shift+F');
    await editor.answer('Text to search for', 'tulips');
    await summary('4 results for "tulips" in 4 files. Skipped: 1 too large, 2 binary, 2 excluded.');
    assert.ok(requests().length <= 8);
    await editor.clickRow('const tulips = 3;');
    await eventually(async () => assert.equal(await cursor(), '/src/views/plantList.ts 2:8-14'));
    await editor.screenshot('search-results');
    await editor.clickRow('Tulips, grün');
    await eventually(async () => assert.equal(await cursor(), '/windows.txt 1:0-6'));
    await editor.expand(['Skipped: too large']);
    await editor.row('huge.log').waitFor();
  });

  it('downloads only what changed when it searches again', async () => {
    server.clearRequests();
    assert.equal((await search({ query: 'entry' })).length, NOTES);
    assert.deepEqual(requests(), []);
    server.files.write('/notes/5/note5.md', 'Roses 5\n');
    await eventually(async () =>
      assert.deepEqual(await search({ query: 'roses' }), ['/notes/5/note5.md']),
    );
    assert.deepEqual(
      downloads().map(({ params }) => params.id),
      [server.files.stat('/notes/5/note5.md').id],
    );
  });

  it('takes case, an expression and patterns from the prompt, and refuses a faulty expression', async () => {
    await editor.page.keyboard.press('ControlOrMeta+Shift+F');
    await editor.quickInput.getByPlaceholder('Text to search for').fill('t(ulip');
    await editor.quickInput.getByLabel('Match Case').click();
    await editor.quickInput.getByLabel('Use Regular Expression').click();
    await editor.quickInput.getByText('Unterminated group').waitFor();
    await editor.quickInput.getByLabel('Files to Include').click();
    await editor.answer('Files to include.', '*.md, windows.txt');
    await editor.quickInput.getByPlaceholder('Text to search for').fill('t(ulip)s');
    await editor.quickInput.getByText('Regular expression, exact case, in *.md').waitFor();
    await editor.screenshot('search-prompt');
    await box().press('Enter');
    await summary('1 result for "t(ulip)s". Only in *.md, windows.txt.');
    await assert.rejects(search({ query: '(', isRegex: true }), /Unterminated group/);
    await assert.rejects(search({ query: 'a', regex: true }), /"regex" is wrong/);
  });

  it('searches one folder from its menu', async () => {
    await editor.command('OX Drive: Close Search Results');
    await icon().waitFor({ state: 'detached' });
    await editor.clickMenu(editor.row('notes'), 'Search in Drive Folder…');
    await editor.answer('Search in /notes', 'tulips|Entry 7$');
    await summary('1 result for "tulips|Entry 7$"');
    await editor.row('note7.md').waitFor();
  });

  it('cancels a runaway expression, and searches again afterwards', async () => {
    await editor.fire('oxdrive.searchInFiles', { query: '^(a+)+$', isRegex: true });
    await summary(/Searched \d+ of \d+ files/);
    await editor.screenshot('search-running');
    await editor.page.keyboard.press('Escape');
    await summary('Cancelled before all files were searched.');
    assert.deepEqual(await search({ query: 'October' }), ['/README.md']);
  });

  it('searches unsaved text, and does not let a save pass over an edit that it has read', async () => {
    server.files.write('/plan.txt', 'aaaa');
    await goToFile('plan.txt');
    await editor.pick('plan.txt');
    await eventually(async () => (await editor.text()) === 'aaaa');
    await editor.type(' daisies');
    await eventually(async () =>
      assert.deepEqual(await search({ query: 'daisies' }), ['/plan.txt']),
    );
    server.files.write('/plan.txt', 'bbbb');
    server.files.write('/zinnia.txt', 'zinnia');
    await eventually(async () => (await search({ query: 'zinnia' })).length === 1);
    assert.equal(
      await editor.evaluate(({ window }) => window.activeTextEditor!.document.save()),
      false,
    );
    assert.equal(server.files.readText('/plan.txt'), 'bbbb');
  });

  it('searches the cache while offline, and says so', async () => {
    await server.close();
    await editor.statusItem(/offline/i).waitFor();
    assert.deepEqual(await search({ query: 'October' }), ['/README.md']);
    await summary('The drive is offline');
  });

  it('leaves the keys to the editor once a local folder is in the workspace', async () => {
    const folders = [{ uri: `oxdrive://${id}/` }, { path: local }];
    const file = `${scratchFolder({ 'mixed.code-workspace': JSON.stringify({ folders }) })}/mixed.code-workspace`;
    await editor.open(file);
    await editor.command('OX Drive: Go to File…');
    await editor.quickInput.getByPlaceholder('Search files on the drive').press('Escape');
    await editor.page.keyboard.press('ControlOrMeta+P');
    await editor.quickInput.getByPlaceholder('Search files by name').press('Escape');
    await editor.page.keyboard.press('ControlOrMeta+Shift+F');
    await editor.page.locator('.search-view').waitFor();
  });
});
