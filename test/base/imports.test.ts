import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { packagePath } from '../../host/base/paths.js';

/** Imports of types count too: they tie two files together for whoever reads them. */
function importsOf(file) {
  return ts
    .preProcessFile(readFileSync(packagePath(`host/${file}`), 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.') && fileName.endsWith('.js'))
    .map(({ fileName }) => join(dirname(file), fileName.replace(/js$/, 'ts')));
}

function circlesIn(files, imported) {
  const circles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    else if (!done.has(file)) {
      for (const next of imported(file)) visit(next, [...path, file]);
      done.add(file);
    }
  };
  for (const file of files) visit(file, []);
  return circles;
}

it('has no circle of imports', () => {
  expect(circlesIn(['a'], (file) => ({ a: ['b'], b: ['c'], c: ['b'] })[file])).toEqual(['b → c → b']);
  expect(importsOf('store/edit.ts')).toContain('store/store.ts');
  const files = readdirSync(packagePath('host'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  expect(circlesIn(files, importsOf)).toEqual([]);
});
