import { runTypeScript } from './lib/runTypeScript.mjs';

runTypeScript('test/conformance/main.ts');
