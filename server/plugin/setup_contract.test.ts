import { scriptedKibana, statusOf } from '../../test/support/kibana_samples';

it('lets another plugin listen and purge', async () => {
  const heard = [];
  const onSetup = (contract) => {
    for (const name of ['miss', 'hit', 'clear']) contract.on(name, () => heard.push(name));
  };
  const { kibana, panel } = await scriptedKibana({ onSetup });
  await kibana.search(panel());
  await kibana.search(panel());
  expect(await kibana.contract.purge({ index: ['logs'] })).toBe(1);
  expect(statusOf(await kibana.search(panel()))).toBe('miss');
  expect(heard).toEqual(['miss', 'hit', 'clear', 'miss']);
});
