import { configSchema } from './settings';

const schemaIn = (library) =>
  configSchema((name) => {
    if (name !== library) throw Object.assign(new Error(name), { code: 'MODULE_NOT_FOUND' });
    return { schema: { object: (_keys, options) => options, boolean: () => undefined } };
  });

describe.each(['@kbn/config-schema', '@osd/config-schema'])('with %s', (library) => {
  it('accepts no settings, and good ones', () => {
    expect(schemaIn(library).validate({ enabled: true })).toBeUndefined();
    expect(schemaIn(library).validate({ memory: { size: '1gb' }, rules: [{ id: 'a' }] })).toBeUndefined();
  });

  it.each([
    [{ memory: { size: 'plenty' } }, 'query_cache.memory.size must be a size'],
    [{ memroy: {} }, 'query_cache.memroy is not a known key'],
    [{ rules: [{ id: 'a', ttl: 5 }] }, 'query_cache.rules[0].ttl must be'],
  ])('names the fault in %j', (settings, message) => {
    expect(schemaIn(library).validate(settings)).toContain(message);
  });
});

it("takes OSD's role lists in OSD alone", () => {
  expect(schemaIn('@osd/config-schema').validate({ adminRoles: ['ops'] })).toBeUndefined();
  expect(schemaIn('@kbn/config-schema').validate({ adminRoles: ['ops'] })).toContain(
    'query_cache.adminRoles',
  );
});
