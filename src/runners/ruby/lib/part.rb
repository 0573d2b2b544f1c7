# frozen_string_literal: true

module GorgonRuby
  # One test of the suite. `handle` is its framework's own object, and `key` gives it a position in its file that no
  # shuffle changes. Tests of one `stage` may run in any order. `whole` means that its file cannot be split.
  SuiteTest = Struct.new(:runner, :file, :name, :handle, :key, :stage, :whole)

  # Chooses the tests of one part of a file, and times them.
  class Part
    # `range` is nil for the whole file.
    def initialize(range)
      @range = range && (range['from']...range['to'])
      @in_order = range && range['inOrder']
      @times = {}.compare_by_identity
    end

    # Returns the part's tests. Both lists are in the order that the tests run.
    def choose(tests)
      @declared = @in_order ? tests : tests.sort_by.with_index { |test, index| [test.key, index] }
      @whole = !@in_order && tests.any?(&:whole)
      (@declared[@range || (0..)] || []).each { |test| @times[test.handle] = 0 }
      tests.select { |test| @times.key?(test.handle) }
    end

    def ran(handle, seconds)
      @times[handle] = (seconds.to_f * 1000).round if @times.key?(handle)
    end

    # The `split` field of the `done` message.
    def split
      { timesMs: @times.values, declared: @range && @declared.map(&:name) } unless @whole
    end
  end
end
