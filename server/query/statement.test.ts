import fc from 'fast-check';
import { readStatement } from './statement';

const textOf = (...words) =>
  fc.array(fc.constantFrom(...words), { maxLength: 14 }).map((all) => all.join(''));
const NOISE = [' ', ' ', '\n', ',', '|', '"', "'", '`', '\\', '(', ')', '/*', '*/', '//', '--', '*', 'logs'];

it.each(['esql', 'sql'])('reads any %s as plain names, or as data that cannot be told', (language) => {
  const start = language === 'esql' ? 'FROM ' : 'SELECT 1 FROM ';
  let named = 0;
  fc.assert(
    fc.property(textOf(...NOISE, 'logs', 'logs ', 'FROM ', 'METADATA ', 'STATS '), (rest) => {
      const { index, otherData } = readStatement({ language, body: { query: start + rest } });
      if (index === undefined) return otherData;
      named += 1;
      return /^[\w*,-]+$/.test(index);
    }),
    { seed: 8, numRuns: 3000 },
  );
  expect(named).toBeGreaterThan(100);
});

it.each([
  ['esql', (text) => `FROM logs | WHERE a == ${JSON.stringify(text)}`],
  ['sql', (text) => `SELECT a FROM logs WHERE a = '${text.replaceAll("'", "''")}'`],
])('takes nothing in a quoted text of %s for code', (language, quoting) => {
  fc.assert(
    fc.property(
      textOf(...NOISE, ' FROM billing', '| STATS ', ' JOIN ', ' GROUP BY ', '| SAMPLE '),
      (text) => {
        expect(readStatement({ language, body: { query: quoting(text) } })).toMatchObject({
          index: 'logs',
          aggregates: false,
          random: false,
        });
      },
    ),
    { seed: 9, numRuns: 1000 },
  );
});
