# frozen_string_literal: true

module GorgonRuby
  # Numbers a file's tests for splitting, chooses those of one part, and times them. They may run in any order.
  class Part
    # `range` is nil for the whole file.
    def initialize(range)
      @range = range && (range['from']...range['to'])
      @declared = []
      @times = {}
    end

    # The position of the next test, or nil if another part has it.
    def take(name)
      position = @declared.size
      @declared << name
      position if @range.nil? || @range.cover?(position)
    end

    def ran(position, seconds)
      position ? @times[position] = (seconds.to_f * 1000).round : keep_whole
    end

    def keep_whole
      @whole = true
    end

    # For the `done` message.
    def split
      { timesMs: @times.sort.map(&:last), declared: @range && @declared } unless @whole
    end
  end
end
