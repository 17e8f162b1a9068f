import { Slicer } from '../../server/slices/slicer';

/** Reports through the callback that the node gave its slicer, since a node without an engine builds no slices. */
export const reportOverhead = async (node, overhead: object) => {
  const getter = jest.spyOn(Slicer.prototype, 'backgroundJobs', 'get');
  await node.ask('GET metrics');
  const [slicer] = getter.mock.contexts;
  getter.mockRestore();
  slicer.options.onOverhead(overhead);
};
