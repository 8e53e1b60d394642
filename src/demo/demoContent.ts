import { DirectFiles } from './directFiles';
import { folderTypes, publicId } from './store/nodes';
import { ann, demo } from './store/people';
import { createLink } from './store/shares';
import type { World } from './world';

const day = 86_400_000;

const readme = `# Tide table

A small web page that shows the next high and low water for a harbour.

This project lives on the demo drive, a server on your own machine. Things to try:

- Edit this file and save it.
- Compare \`docs/roadmap.md\` with its earlier versions.
- Copy a link to \`docs/release-notes.md\`.
- Open \`data/harbours.csv\`, which Ann has locked.
- Restore \`old-layout.css\` from the trash.
`;

const roadmap = ['# Roadmap\n\n- Show the next tide\n', '- Choose a harbour\n', '- Work offline\n'];

const project: Record<string, string> = {
  '/README.md': readme,
  '/package.json': `${JSON.stringify({ name: 'tide-table', version: '1.2.0', type: 'module' }, null, 2)}\n`,
  '/index.html': `<!doctype html>
<html lang="en">
  <title>Tide table</title>
  <link rel="stylesheet" href="src/style.css" />
  <h1>Next tide</h1>
  <p id="next"></p>
  <script type="module" src="src/main.js"></script>
</html>
`,
  '/src/main.js': `import { nextTide } from './tides.js';

const { kind, time } = nextTide(new Date('2025-01-01T04:12Z'), new Date());
document.querySelector('#next').textContent = kind + ' water at ' + time.toLocaleTimeString();
`,
  '/src/tides.js': `// High and low water lie about 6 hours and 12.5 minutes apart.
const interval = 372.5 * 60 * 1000;

export function nextTide(knownHighWater, now) {
  const turns = Math.ceil((now - knownHighWater) / interval);
  return {
    kind: turns % 2 === 0 ? 'High' : 'Low',
    time: new Date(knownHighWater.getTime() + turns * interval),
  };
}
`,
  '/src/style.css': 'body {\n  font-family: system-ui;\n  margin: 2rem;\n  color: #14476b;\n}\n',
  '/data/harbours.csv': 'harbour,delay in minutes\nCuxhaven,0\nHusum,54\nHamburg,215\n',
  '/docs/release-notes.md': '# Release notes\n\n## 1.2\n\nTimes are shown in your own time zone.\n',
  '/Documents/meeting-notes.md': '# Monday\n\n- Ann checks the harbour data.\n- Bob tests it.\n',
  '/Pictures/logo.svg': `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 64 32">
  <path d="M0 16q16-20 32 0t32 0" fill="none" stroke="#14476b" stroke-width="4" />
</svg>
`,
  '/src/old-layout.css': 'table {\n  width: 640px;\n}\n',
  '/drafts/ideas.txt': 'Show the phase of the moon.\n',
};

/** The standard folders that a new account has. */
export function addMediaFolders(world: World): void {
  const home = new DirectFiles(world, demo, demo.homeId);
  const { documents, templates, pictures, music, videos } = folderTypes;
  const types = {
    '/Documents': documents,
    '/Documents/Templates': templates,
    '/Pictures': pictures,
    '/Music': music,
    '/Videos': videos,
  };
  for (const [path, type] of Object.entries(types)) {
    Object.assign(world.store.folder(home.mkdir(path)), { standard: true, type });
  }
}

/** A small project, with something for every view to show. */
export function addDemoContent(world: World): void {
  const home = new DirectFiles(world, demo, demo.homeId);
  const daysAgo = (days: number): object => {
    const time = world.now() - days * day;
    return { created: time, modified: time };
  };
  for (const [path, text] of Object.entries(project)) home.write(path, text, daysAgo(3));
  for (const count of [1, 2, 3]) {
    home.write('/docs/roadmap.md', roadmap.slice(0, count).join(''), daysAgo(22 - 7 * count));
  }
  Object.assign(home.folder('/Documents'), { standard: true, type: folderTypes.documents });
  Object.assign(home.folder('/Pictures'), { standard: true, type: folderTypes.pictures });
  home.remove('/src/old-layout.css');
  home.remove('/drafts');
  home.share('/data', 'ann', 'author');
  home.share('/docs', 'design', 'viewer');
  home.lock('/data/harbours.csv', 'ann');
  if (world.has('invite_guests'))
    home.share('/docs/roadmap.md', 'otto@partner.example.com', 'viewer');
  if (world.has('share_links')) {
    createLink(world, home, home.item('/docs/release-notes.md')).expiry = world.now() + 30 * day;
  }
  world.store.quotas.set(demo.id, { storage: 5 * 1024 ** 3, files: 250_000 });

  const annsHome = new DirectFiles(world, ann, ann.homeId);
  annsHome.write('/Harbour survey/depths.csv', 'harbour,depth in metres\nHusum,4.2\n', daysAgo(5));
  annsHome.write('/Brand/colours.md', '# Colours\n\nDeep water: #14476b\n', daysAgo(40));
  annsHome.share('/Harbour survey', 'demo', 'author');
  annsHome.share('/Brand', 'demo', 'viewer');

  const publicFiles = new DirectFiles(world, ann, publicId);
  publicFiles.write('/Handbook/welcome.md', '# Welcome\n\nWe meet on Mondays.\n', daysAgo(90));
  publicFiles.share('/Handbook', 'all', 'viewer');
}
