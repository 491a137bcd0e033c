/* Preloaded into the process under test. At each fsync or fdatasync it tells the test which file is
 * meant and waits for the answer. The test keeps track of what is durable, so nothing is really synced.
 */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

static pthread_mutex_t one_at_a_time = PTHREAD_MUTEX_INITIALIZER;

int fsync(int descriptor) {
    char answer;
    pthread_mutex_lock(&one_at_a_time);
    if (dprintf(STDOUT_FILENO, "\nsync %d\n", descriptor) < 0 || read(STDIN_FILENO, &answer, 1) != 1) {
        _exit(1);
    }
    pthread_mutex_unlock(&one_at_a_time);
    return 0;
}

int fdatasync(int descriptor) {
    return fsync(descriptor);
}
