import type { Settings } from '../types';

const german = new Map([
  ['My files', 'Meine Dateien'],
  ['Shared files', 'Freigegebene Dateien'],
  ['Public files', 'Öffentliche Dateien'],
  ['Trash', 'Papierkorb'],
  ['Documents', 'Dokumente'],
  ['Templates', 'Vorlagen'],
  ['Music', 'Musik'],
  ['Pictures', 'Bilder'],
]);

/** The name of a standard folder in a user's language. */
export function translate(name: string, language: Settings['language']): string {
  return (language === 'de_DE' ? german.get(name) : undefined) ?? name;
}
