// The names of node:vm that the tests use. workerd cannot stop a call that overruns.

export const createContext = (context) => context;

export class Script {
  runInContext = ({ work }) => work();
}
