import fc from 'fast-check';
import { elementsOf, membersOf } from './parts';

const spacing = fc.constantFrom(undefined, 2);
const values = fc.oneof(fc.jsonValue(), fc.string({ unit: fc.constantFrom(...'"\\,:[]{} é') }));
const canonical = (bytes: Buffer) => JSON.stringify(JSON.parse(bytes.toString()));

it('finds each element of any list', () => {
  const property = fc.property(fc.array(values), spacing, (list, space) => {
    const parts = elementsOf(Buffer.from(`${JSON.stringify(list, null, space)}\n`));
    expect(parts.map(canonical)).toEqual(list.map((each) => JSON.stringify(each)));
  });
  fc.assert(property, { seed: 1 });
});

it('finds the members of an object, and not those of the objects inside it', () => {
  const property = fc.property(values, values, spacing, (id, inner, space) => {
    const members = membersOf(Buffer.from(JSON.stringify({ id, response: { id: inner } }, null, space)));
    expect([[...members.keys()], canonical(members.get('id'))]).toEqual([
      ['id', 'response'],
      JSON.stringify(id),
    ]);
  });
  fc.assert(property, { seed: 1 });
});

it.each(['', '[1]', '{"a":"}', '{"a":{}', 'took: 1'])('finds no object in %j', (text) => {
  expect(membersOf(Buffer.from(text))).toBeUndefined();
});
