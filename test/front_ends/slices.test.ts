import { FRONT_ENDS } from './front_ends';
import { until } from '../support/until';
import { DAY, documentAt, holding, MINUTE, replyOf, shown, startRig } from './rig';

const rule = { ttl: 'exact', slices: 'always' };
const isSearch = ({ url }) => /\/_search/.test(url);

describe.each(FRONT_ENDS)('time slices in $name', (frontEnd) => {
  const refresh = async (rig) => {
    rig.clock.advance(MINUTE);
    const { status, answer } = await rig.search();
    expect(shown(answer)).toEqual(await rig.direct());
    return status;
  };

  it('top up a sliding window, with a document that arrived late', async () => {
    const rig = await startRig(frontEnd, { rule });
    expect([await refresh(rig), await refresh(rig)]).toEqual(['miss', 'partial']);
    await rig.write(documentAt(rig.clock.now() - 3 * DAY, { team: 'green' }));
    expect(await refresh(rig)).toBe('partial');
  });

  it('leave the search to the cluster when a top-up is refused', async () => {
    const rig = await startRig(frontEnd, { rule });
    await refresh(rig);
    let refused = 0;
    rig.fault = (request, forward) =>
      isSearch(request) && refused++ === 0 ? replyOf(429, { error: { type: 'refused' } }) : forward();
    expect([await refresh(rig), await refresh(rig)]).toEqual(['miss', 'partial']);
  });

  it('finish a build whose caller has left', async () => {
    const rig = await startRig(frontEnd, { rule });
    const [gate, leaving] = [holding(), new AbortController()];
    let builds = 0;
    rig.fault = (request, forward) => (isSearch(request) ? (builds++, gate(request, forward)) : forward());
    const left = rig.search(rig.panel(), { signal: leaving.signal });
    await until(() => builds > 0);
    leaving.abort();
    await expect(left).rejects.toThrow();
    gate.open();
    expect(await refresh(rig)).toBe('partial');
  });
});
