import assert from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { parseXml } from '../../../src/services/sharepoint/xml';
import { parseExactly } from '../../../src/services/syncplicity/replies';
import { useLoopback } from './servers';

describe('a reply that would take too much memory to parse', () => {
  const { serve, connect } = useLoopback();

  async function fetchPacked(text: string) {
    const { url } = await serve((_, response) =>
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(text, { level: 1 })),
    );
    return connect(url).get('/', { item: '/folder' });
  }

  for (const [name, text] of [
    ['objects', () => `[${'{},'.repeat(2e6)}{}]`],
    ['numbers', () => `[${'0,'.repeat(8e6)}0]`],
    ['elements', () => `<r>${'<a/>'.repeat(2e5)}</r>`],
  ] as const) {
    it(`is refused, and its item named: ${name}`, () =>
      assert.rejects(fetchPacked(text()), {
        kind: 'protocol',
        message: /^\/folder: .* too many parts/,
      }));
  }

  it('is not suspected of a listing of 100,000 files', async () => {
    const row = JSON.stringify(Object.fromEntries([...'abcdefghijkl'].map((key) => [key, 1])));
    assert.equal((await fetchPacked(`[${Array(1e5).fill(row)}]`)).status, 200);
  });

  it('is no XML if it piles up namespaces, or attributes without a value', () => {
    const nested = '<a xmlns:b="c">'.repeat(6000) + '</a>'.repeat(6000);
    for (const text of [nested, '<a b c/>']) assert.equal(parseXml(Buffer.from(text)), undefined);
  });

  it("does not overflow the stack of Syncplicity's reader", () =>
    assert.equal(parseExactly(`"${'\\n'.repeat(1e7)}"`), '\n'.repeat(1e7)));
});
