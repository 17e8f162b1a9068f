import fc from 'fast-check';
import { PartSplitter } from './streamed_parts';

it('finds the parts of any reply, wherever its chunks end', () => {
  const tricky = fc.string({ unit: fc.constantFrom('"', '\\', '{', '}', '[', ']', ',', 'é') });
  const part = fc.dictionary(tricky, fc.oneof(tricky, fc.jsonValue()));
  fc.assert(
    fc.property(fc.array(part), fc.integer({ min: 1, max: 40 }), (responses, size) => {
      const text = Buffer.from(JSON.stringify({ took: 1, other: { a: {} }, responses }));
      const splitter = new PartSplitter();
      const [found, ends] = [responses.map(() => []), []];
      for (let at = 0; at < text.length; at += size) {
        for (const { position, bytes, isLast } of splitter.split(text.subarray(at, at + size))) {
          found[position].push(bytes);
          if (isLast) ends.push(position);
        }
      }
      expect(found.map((pieces) => String(Buffer.concat(pieces)))).toEqual(
        responses.map((each) => JSON.stringify(each)),
      );
      expect(ends).toEqual([...responses.keys()]);
    }),
  );
});
