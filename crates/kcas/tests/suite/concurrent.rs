//! Many more threads than cores, on a few words.

use std::sync::Barrier;
use std::thread;

use fastrand::Rng;
use llx_kcas::Words;

const ACCOUNTS: usize = 8;
const OPENING: u64 = 1 << 40;

/// Runs `work` on eight threads for each core, and collects the results.
fn oversubscribed<T: Send>(work: impl Fn(Rng, &Barrier) -> T + Sync) -> Vec<T> {
    let threads = 8 * thread::available_parallelism().map_or(1, usize::from);
    let (work, barrier) = (&work, &Barrier::new(threads));
    thread::scope(|scope| {
        let spawn = |seed| scope.spawn(move || work(Rng::with_seed(seed), barrier));
        let threads: Vec<_> = (0..threads as u64).map(spawn).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn bank() -> Words {
    let words = Words::new(ACCOUNTS);
    (0..ACCOUNTS).for_each(|index| words.store(index, OPENING).unwrap());
    words
}

/// Tries to pay 1 from one account to each of a few others, and notes in
/// `changes` what it did. Balances keep coming back to earlier values, which is
/// what would mislead a late helper.
fn transfer(words: &Words, random: &mut Rng, changes: &mut [i64; ACCOUNTS]) {
    let mut order: [usize; ACCOUNTS] = std::array::from_fn(|index| index);
    random.shuffle(&mut order);
    let count = random.usize(2..=5);
    let mut entries = order.map(|index| (index, words.load(index))).map(|(at, v)| (at, v, v + 1));
    entries[0].2 -= count as u64;
    let entries = &entries[..count];
    let result = match random.u8(..4) {
        0 => words.raw().compare_exchange_helped(entries),
        _ => words.compare_exchange(entries),
    };
    if result.unwrap() {
        entries.iter().for_each(|&(index, old, new)| changes[index] += new as i64 - old as i64);
    }
}

fn audit(words: &Words) {
    let balances: [u64; ACCOUNTS] = words.load_array(std::array::from_fn(|index| index)).unwrap();
    assert_eq!(balances.iter().sum::<u64>(), ACCOUNTS as u64 * OPENING);
}

fn transfers_conserve_the_total(rounds: usize) {
    let words = bank();
    let changes = oversubscribed(|mut random, barrier| {
        let mut changes = [0; ACCOUNTS];
        barrier.wait();
        for round in 0..rounds {
            transfer(&words, &mut random, &mut changes);
            if round % 16 == 0 {
                audit(&words);
            }
        }
        changes
    });
    audit(&words);
    assert!(changes.iter().flatten().any(|&change| change != 0));
    for index in 0..ACCOUNTS {
        let change = changes.iter().map(|thread| thread[index]).sum();
        assert_eq!(words.load(index), OPENING.wrapping_add_signed(change), "account {index}");
    }
}

#[test]
fn transfers_conserve_the_total_when_oversubscribed() {
    transfers_conserve_the_total(40_000);
}

#[test]
#[ignore = "long"]
fn transfers_conserve_the_total_for_longer() {
    transfers_conserve_the_total(1_500_000);
}

#[test]
fn contention_causes_no_spurious_failure() {
    let words = Words::new(4096);
    let tickets = std::sync::atomic::AtomicUsize::new(2);
    oversubscribed(|_, barrier| {
        let own = tickets.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        barrier.wait();
        for count in 0..20_000 {
            let entries = [(1, 0, 0), (own, count, count + 1), (0, 0, 0)];
            assert_eq!(words.compare_exchange(&entries), Ok(true));
        }
    });
}

#[test]
fn no_operation_allocates_once_its_thread_has_descriptors() {
    let (words, wide) = (bank(), Words::new(Words::MAX_ENTRIES));
    let counts = oversubscribed(|mut random, barrier| {
        for words in [&words, &wide] {
            // The contended path creates both of this thread's descriptors.
            let value = words.load(0);
            assert_eq!(words.raw().compare_exchange_helped(&[(0, value, value)]), Ok(true));
        }
        barrier.wait();
        let all: [usize; Words::MAX_ENTRIES] = std::array::from_fn(|index| index);
        let counted = allocation_counter::measure(|| {
            for _ in 0..1000 {
                transfer(&words, &mut random, &mut [0; ACCOUNTS]);
                audit(&words);
                wide.load_array(all).unwrap();
                wide.typed::<u8>().compare_exchange(&all.map(|index| (index, 0, 0))).unwrap();
            }
        });
        let control = allocation_counter::measure(|| drop(std::hint::black_box(Box::new(1))));
        (counted.count_total, control.count_total)
    });
    assert!(counts.iter().all(|&count| count == (0, 1)), "{counts:?}");
}
