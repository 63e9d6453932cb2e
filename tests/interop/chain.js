// Starts a local chain, deploys AdExCore, opens the given channel on it, and prints where to find them.
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const { ContractFactory, providers } = require('ethers');
const { Channel } = require('adex-protocol-eth/js/Channel');

// Deploys a contract that does nothing and succeeds, which AdExCore takes for a completed transfer.
const AGREEABLE_TOKEN = '0x6001600c60003960016000f300';
const CREATOR_KEY = `0x${'33'.repeat(32)}`;

const server = require('ganache').server({
  logging: { quiet: true },
  wallet: { accounts: [{ secretKey: CREATOR_KEY, balance: `0x${'f'.repeat(20)}` }] },
});
await server.listen(0, '127.0.0.1');
const signer = new providers.Web3Provider(server.provider).getSigner(0);
const core = await new ContractFactory(
  require('adex-protocol-eth/abi/AdExCore.json'),
  require('adex-protocol-eth/resources/bytecode/AdExCore.json'),
  signer,
).deploy();
const token = await new ContractFactory([], AGREEABLE_TOKEN, signer).deploy();

const channel = { ...JSON.parse(process.argv[2]), depositAsset: token.address };
const onChain = new Channel({
  creator: channel.creator,
  tokenAddr: channel.depositAsset,
  tokenAmount: channel.depositAmount,
  validUntil: channel.validUntil,
  validators: channel.spec.validators.map(({ id }) => id),
  spec: createHash('sha256').update(JSON.stringify(channel.spec)).digest(),
});
await (await core.channelOpen(onChain.toSolidityTuple())).wait();
channel.id = onChain.hashHex(core.address);

console.log(`rpc_url http://127.0.0.1:${server.address().port}`);
console.log(`core_address ${core.address}`);
console.log(`channel ${Buffer.from(JSON.stringify(channel)).toString('hex')}`);
