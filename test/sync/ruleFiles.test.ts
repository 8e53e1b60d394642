import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { devNull } from 'node:os';
import fc from 'fast-check';
import { decodeRules } from '../../src/sync/local/ignore/decode';
import { RuleList } from '../../src/sync/local/ignore/ruleList';
import { IGNORE_FILE, IgnoreRules } from '../../src/sync/local/ignore/rules';
import { Folder } from './support/device';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

/** The paths, of which those of folders end in a slash, that these rule files cover. */
function ignored(byFolder: Record<string, string | Buffer>, paths: string[]) {
  const notes = new Map<string, string>();
  const rules = new IgnoreRules(false, {
    get: (key) => notes.get(key),
    set: (key, note) => void (note === undefined ? notes.delete(key) : notes.set(key, note)),
    entries: () => notes.entries(),
    commit: () => Promise.resolve(),
  });
  for (const [folder, content] of Object.entries(byFolder)) {
    const lines = new Map([[IGNORE_FILE, decodeRules(Buffer.from(content))]]);
    rules.set(folder, { lines, targets: [] });
  }
  return paths.filter((path) =>
    [...path.matchAll(/[^/](?=\/|$)/g)].some(({ index }) => {
      const verdict = rules.judge(path.slice(0, index + 1), path[index + 1] ? 'folder' : 'file');
      assert.equal(verdict?.problem, undefined);
      return verdict;
    }),
  );
}

describe('an ignore file', () => {
  const text = 'bücher/\n# Notes\n*.log\n資料/\n';
  const windows = text.replaceAll('\n', '\r\n');
  const forms = {
    'a byte-order mark': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(windows),
    'CR alone': Buffer.from(text.replaceAll('\n', '\r')),
    'decomposed letters': Buffer.from(text.normalize('NFD')),
    'UTF-16 LE': utf16(`\ufeff${windows}`),
    'UTF-16 BE': utf16(`\ufeff${text}`).swap16(),
    'UTF-16 LE without a mark': utf16(text),
    'UTF-16 BE without a mark': utf16(windows).swap16(),
  };
  for (const [form, bytes] of Object.entries(forms)) {
    it(`reads the same with ${form}`, () =>
      assert.deepEqual(decodeRules(bytes), [
        { line: 1, text: 'bücher/' },
        { line: 3, text: '*.log' },
        { line: 4, text: '資料/' },
      ]));
  }

  const mixed = {
    'a legacy code page': Buffer.from('bücher/\n*.log', 'latin1'),
    'UTF-32': Buffer.from(
      [...utf16('\ufeffbücher/\n*.log')].flatMap((b, i) => (i % 2 ? [b, 0, 0] : b)),
    ),
    // What `echo x >> file` makes in Windows PowerShell, and in a POSIX shell after it.
    'UTF-16 after UTF-8': Buffer.concat([Buffer.from('bücher/\n'), utf16('*.log\r\n')]),
    'UTF-8 after UTF-16': Buffer.concat([utf16('\ufeff*.log\r\n'), Buffer.from('bücher/\n')]),
  };
  for (const [form, bytes] of Object.entries(mixed)) {
    it(`covers what was meant in ${form}`, () => {
      const hit = ['/bücher/', '/a.log'];
      assert.deepEqual(ignored({ '/': bytes }, [...hit, '/b', '/bucher/']), hit);
    });
  }

  it('covers what was meant in other code pages', () => {
    const bytes = Buffer.from('e4eeec0a8e9197bf0a', 'hex');
    assert.deepEqual(ignored({ '/': bytes }, ['/дом', '/資料', '/кот']), ['/дом', '/資料']);
  });

  it('ignores case everywhere, unlike git', () => {
    const hit = ['/ärger', '/ΟΔΟΣ', '/x1', '/X1', '/y'];
    assert.deepEqual(ignored({ '/': 'ÄRGER\nοδος\n[X]1\n\\Y' }, [...hit, '/z1']), hit);
  });

  it('lets two stars after plain text stand for folders, as git 2.39 does', () => {
    const hit = ['/ab', '/a/b', '/ax/y/b'];
    assert.deepEqual(ignored({ '/': 'a**/b' }, [...hit, '/axb']), hit);
  });

  it('has defaults, which `!` undoes', () => {
    const defaults = [
      '/.git/',
      '/d/.git',
      '/node_modules/',
      '/.f.swp',
      '/f~',
      '/#f#',
      '/.#f',
      '/~$f.docx',
      '/.~lock.f#',
    ];
    assert.deepEqual(
      ignored({}, [...defaults, '/.github/', '/.gitignore', '/f.swp', '/d~/']),
      defaults,
    );
    assert.deepEqual(ignored({ '/': '!node_modules' }, ['/node_modules/', '/.git/']), ['/.git/']);
  });

  it('follows the syntax of gitignore', () => {
    const rules = { '/': '/top\nout/\n*.log  \n!keep.log\ndocs/**/draft\n\\#x\n# comment' };
    const hit = ['/top', '/d/out/', '/d/A.LOG', '/docs/a/b/draft', '/#x'];
    assert.deepEqual(
      ignored(rules, [...hit, '/d/top', '/out', '/keep.log', '/draft', '/# comment']),
      hit,
    );
  });

  it('lets a deeper file take back a folder, with what is in it', () => {
    const rules = { '/': 'build/\n*.log\ncache/', '/d': '!build/' };
    const hit = ['/build/', '/d/build/x.log', '/d/build/cache/'];
    assert.deepEqual(
      ignored(rules, [...hit, '/d/build/', '/d/build/f', '/d/build/e/', '/d/build/e/f']),
      hit,
    );
  });

  it('takes any line as a pattern, without failing', () => {
    const line = fc.string({ unit: fc.constantFrom(...'[]\\*?!^-/(){}+|$. az#') });
    const property = fc.property(line, (line) => {
      assert.ok(ignored({ '/': `${line}\n*.log` }, ['/a', '/z/', '/x.log']).includes('/x.log'));
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });

  it('takes few steps on stars that make a regular expression hang', () => {
    const rules = { '/': `${'**/*/'.repeat(12)}**/[x]\n${'*a'.repeat(30)}*[b]` };
    const deep = `/${'d/'.repeat(40)}`;
    assert.deepEqual(ignored(rules, [`${deep}f`, `${deep}x`, `/${'a'.repeat(255)}`]), [`${deep}x`]);
  });

  it('tries few code pages on a file that is no text', () => {
    const noise = Buffer.from(
      Array.from({ length: 20_000 }, (_, n) => `\xe9${n}`).join('\n'),
      'latin1',
    );
    assert.ok(decodeRules(noise).length <= 20_000 + 6 * 1000);
  });

  it('tries only a few of 30,000 plain rules on an item', () => {
    const texts = (n: number) => [`build${n}/*.o${n}`, `*.e${n}`, `name${n}`];
    const all = Array.from({ length: 10_000 }, (_, n) => texts(n)).flat();
    const list = new RuleList(all.map((text) => ({ text })));
    assert.deepEqual(list.matching('build77/name5.o77', 'file', { steps: 100 }), [
      { text: 'build77/*.o77' },
    ]);
  });

  it('covers what git check-ignore says it covers', () => {
    const names = [
      'a',
      'b',
      'ab',
      'A.b',
      'é',
      'a b',
      'a ',
      '!a',
      '#a',
      '[a]',
      '-',
      'a\\',
      '*',
      '1',
    ];
    const folders = ['', 'd/', 'd/d/', 'd/d/da/', 'da/', 'da/d/'];
    const paths = [
      ...folders.slice(1),
      ...folders.flatMap((top) => names.map((name) => top + name)),
    ];
    const piece = fc.oneof(
      fc.constantFrom('a', 'b', 'd', 'da', '/', '/', '*', '*', '**', '**/', '/**', '?', '??'),
      fc.constantFrom(...'é.! #\\[]-^:1\t\r', '\\ ', '\\/', '***', 'xx\0y', '\ufeff'),
      fc.constantFrom('[a-c]', '[!a]', '[^d]', '[]a]', '[é]', '[b-a]', '[a-]', '[/]', '[+-\\]]'),
      fc.constantFrom(
        '[[:alpha:]]',
        '[[:digit:]-]',
        '[[:punct:]]',
        '[[:no:]]',
        '[[:a]',
        '[[:upper:]]',
      ),
      fc.constantFrom(...names),
    );
    const line = fc
      .tuple(fc.constantFrom('', '', '!'), fc.array(piece, { maxLength: 4 }))
      .map(([sign, pieces]) => sign + pieces.join(''))
      // The two tests above state these cases, on which versions of git differ or ignore no case.
      .filter((text) => !/^[^*?[\\]*[^*?[\\/]\*\*|[[\\].*A/s.test(text.replace(/^!/, '')))
      .map((text) => Buffer.from(text));
    const end = fc.constantFrom('\n', '\n', '\r\n', '\n# J\xfcrgen\n');
    const file = fc
      .array(fc.tuple(line, end), { minLength: 1, maxLength: 6 })
      .map((lines) =>
        Buffer.concat(lines.flatMap(([text, end]) => [text, Buffer.from(end, 'latin1')])),
      );

    const repository = new Folder();
    const git = (input: string, ...words: string[]) => {
      const env = { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: '1' };
      const options = { cwd: repository.root, env, input, encoding: 'utf8' } as const;
      const { stdout, stderr, error } = spawnSync(
        'git',
        ['-c', 'core.ignoreCase=true', ...words],
        options,
      );
      assert.equal(error ?? stderr, '');
      return stdout.split('\0').slice(0, -1);
    };
    const property = fc.property(file, file, (top, inner) => {
      repository.write('.gitignore', top);
      repository.write('d/.gitignore', inner);
      const asked = paths.map((path) => `./${path.replace(/\/$/, '')}\0`).join('');
      const ours = ignored(
        { '/': top, '/d': inner },
        paths.map((path) => `/${path}`),
      );
      assert.deepEqual(
        ours.map((path) => `.${path.replace(/\/$/, '')}`),
        git(asked, 'check-ignore', '--no-index', '--stdin', '-z'),
      );
    });
    try {
      git('', 'init', '--quiet', '--initial-branch=main', '--template=');
      repository.fill(Object.fromEntries(paths.map((path) => [path, ''])));
      fc.assert(property, { seed: 1, numRuns: Number(process.env.OXDRIVE_TEST_RULE_FILES ?? 200) });
    } finally {
      repository.dispose();
    }
  });
});
